function beforeLineUpdates(body: string): string[] {
  return [
    `CREATE FUNCTION sabotage() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${body}; END $$`,
    `CREATE TRIGGER sabotage BEFORE UPDATE OF description ON cost_line
      FOR EACH ROW WHEN (OLD.id % 10 = 0) EXECUTE FUNCTION sabotage()`,
  ];
}

/** Faults to plant before the writers start. Each has to make the run fail. */
export const SABOTAGES = {
  'stale-totals': ['ALTER TABLE cost_line DISABLE TRIGGER USER'],
  'stale-paths': ['ALTER TABLE account DISABLE TRIGGER USER'],
  'lost-writes': beforeLineUpdates('RETURN OLD'),
  deadlocks: beforeLineUpdates('RAISE deadlock_detected'),
};

export type Sabotage = keyof typeof SABOTAGES;
