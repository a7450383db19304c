/** The driver's code, which TypeORM copies onto its `QueryFailedError`. */
export function errorCode(error: unknown): string {
  return String((error as { code?: string } | undefined)?.code);
}
