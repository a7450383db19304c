/** Does `action` when the column is written, in one row of ten. */
function onUpdate(table: string, column: string, action: string): string[] {
  return [
    `CREATE FUNCTION sabotage() RETURNS trigger LANGUAGE plpgsql
      AS $$ BEGIN ${action}; RETURN NEW; END $$`,
    `CREATE TRIGGER sabotage BEFORE UPDATE OF ${column} ON ${table}
      FOR EACH ROW WHEN (OLD.id % 10 = 0) EXECUTE FUNCTION sabotage()`,
  ];
}

/** Drops the entries about one row in ten, so that its values go stale and nothing reports it. */
const LOSE_ENTRIES = [
  `CREATE FUNCTION sabotage() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RETURN NULL; END $$`,
  `CREATE TRIGGER sabotage BEFORE INSERT ON typeorm_computed_v2_journal
    FOR EACH ROW WHEN (NEW.key LIKE '%0') EXECUTE FUNCTION sabotage()`,
];

/** Faults to plant before the writers start. Each has to make the run fail. */
export const SABOTAGES = {
  'stale-totals': onUpdate('account', 'result', 'NEW.result = OLD.result'),
  'stale-paths': onUpdate('account', 'path', 'NEW.path = OLD.path'),
  'lost-writes': onUpdate('cost_line', 'description', 'RETURN OLD'),
  deadlocks: onUpdate('cost_line', 'description', 'RAISE deadlock_detected'),
  'lost-entries': LOSE_ENTRIES,
  // Only a deployment without --short has a limit on waits.
  'slow-writes': onUpdate('cost_line', 'description', 'PERFORM pg_sleep(1.1)'),
};

export type Sabotage = keyof typeof SABOTAGES;
