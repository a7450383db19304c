export { assertComputed } from './assert-computed';
export { type TestDataSourceOptions, createTestDataSource } from './test-data-source';
