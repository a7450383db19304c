// All that our decorators need from TypeORM. For the browser, package.json swaps this file for
// `decorator-api.browser.mts`.
export { Column, getMetadataArgsStorage } from 'typeorm';
