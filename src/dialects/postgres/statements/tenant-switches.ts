// These patterns only say when to look where the connection points. If a switch gets past them, the
// statement that takes the entries notices it. None of them can backtrack further than one word.
const SET = String.raw`(?:(?:^|;)\s*(?:re)?set\s+|\bset\s+(?:local|session)\s+)`;
// The role counts, since a search path usually begins with "$user".
const SETS_PATH = new RegExp(
  String.raw`${SET}(?:search_path|schema|role)\b|set_config\s*\(\s*'(?:search_path|role)'`,
  'i',
);
const SETS_POLICY_INPUT = new RegExp(String.raw`${SET}(?:role\b|"?\w+\.)|set_config`, 'i');

export function setsSearchPath(sql: string): boolean {
  return SETS_PATH.test(sql);
}

/** A policy of row-level security may read the role, or a setting such as `app.tenant`. */
export function setsPolicyInput(sql: string): boolean {
  return SETS_POLICY_INPUT.test(sql);
}
