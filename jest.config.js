/** @type {import('jest').Config} */
module.exports = {
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.ts'],
  testTimeout: 60_000,
  transform: { '\\.ts$': ['ts-jest', { diagnostics: { ignoreCodes: [151002] } }] },
  moduleNameMapper: {
    '^typeorm-computed$': '<rootDir>/src/index.ts',
    '^typeorm-computed/testing$': '<rootDir>/src/testing/index.ts',
  },
};
