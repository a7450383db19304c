import { generateMigration, runMigrations } from '@vendure/core';
import { report } from './report';
import { config } from './vendure-config';

report(() =>
  process.argv[2] === 'run'
    ? runMigrations(config)
    : generateMigration(config, { name: 'totals', outputDir: 'generated' }),
);
