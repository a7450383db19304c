// TypeORM gives its browser build to `import` only. A `require` gets the build for Node, which
// can't be bundled, so this one file is an ES module.
export { Column, getMetadataArgsStorage } from 'typeorm';
