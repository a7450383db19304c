/** Each run of one of these writes shows in the rows, so a lost or repeated one is noticed. */
export const WRITE = 'UPDATE line SET quantity = quantity + 10 WHERE id = 1';
export const WRITE_2 = 'UPDATE line SET quantity = quantity + 100 WHERE id = 3';
export const INSERT = 'INSERT INTO line (id, quantity, invoice_id) VALUES (7, 7, 2)';

/** Recomputing moves rows within a PostgreSQL table, so no script may rely on an unstated order. */
export const READ = 'SELECT id, quantity FROM line ORDER BY id';

/** This write breaks the primary key. */
export const DUPLICATE = 'INSERT INTO line (id, quantity, invoice_id) VALUES (1, 5, 1)';

/** A PostgreSQL function that writes whenever it is called. */
export const writer = (name: string) =>
  `CREATE FUNCTION ${name}() RETURNS int LANGUAGE sql AS '${WRITE} RETURNING quantity'`;
