import { AbstractLogger, type LogLevel, type LogMessage } from 'typeorm';
import { printNote } from './output';

/** Stands in for the data source's own logger, whose queries would be mixed into the results. */
export class WarningLogger extends AbstractLogger {
  constructor() {
    super(['warn']);
  }

  protected writeLog(_level: LogLevel, messages: LogMessage | LogMessage[]): void {
    for (const { message } of [messages].flat()) printNote(String(message));
  }
}
