import root from '../eslint.config.mjs';

// Repeated here so that its ignored `dist` also means this folder's.
export default root;
