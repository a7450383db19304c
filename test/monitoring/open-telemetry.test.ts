import { SpanStatusCode, context, metrics, trace } from '@opentelemetry/api';
import {
  AggregationTemporality,
  InMemoryMetricExporter,
  MeterProvider,
  PeriodicExportingMetricReader,
} from '@opentelemetry/sdk-metrics';
import {
  InMemorySpanExporter,
  NodeTracerProvider,
  SimpleSpanProcessor,
} from '@opentelemetry/sdk-trace-node';
import type { DataSource } from 'typeorm';
import { flush } from 'typeorm-computed';
import { loadExample } from '../docs/load-example';
import { type Place, describeEachDatabase } from '../support/databases';
import { Entry, Folder, UNLUCKY, openLedger } from '../support/ledger';

const recipe: { instrumentPasses?(dataSource: DataSource): () => void } = loadExample(
  'docs/monitoring.md',
  {},
  2,
);

describeEachDatabase("the manual's OpenTelemetry recipe", (database) => {
  let dataSource: DataSource;
  let place: Place;
  let stop: () => void;
  let spanExporter: InMemorySpanExporter;
  let metricExporter: InMemoryMetricExporter;
  let meters: MeterProvider;

  beforeEach(async () => {
    ({ dataSource, place } = await openLedger(database));
    spanExporter = new InMemorySpanExporter();
    new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(spanExporter)] }).register({
      propagator: null,
    });
    metricExporter = new InMemoryMetricExporter(AggregationTemporality.CUMULATIVE);
    meters = new MeterProvider({
      readers: [new PeriodicExportingMetricReader({ exporter: metricExporter })],
    });
    metrics.setGlobalMeterProvider(meters);
    stop = recipe.instrumentPasses(dataSource);
  });

  afterEach(async () => {
    stop();
    await meters.shutdown();
    for (const api of [trace, context, metrics]) api.disable();
  });

  const passSpans = () =>
    spanExporter.getFinishedSpans().filter(({ name }) => name === 'typeorm-computed pass');

  async function pointsOf(name: string) {
    await meters.forceFlush();
    const [{ metrics: all }] = metricExporter.getMetrics().at(-1).scopeMetrics;
    const { dataPoints } = all.find(({ descriptor }) => descriptor.name === name);
    return Object.fromEntries(
      dataPoints.map(({ attributes, value }) => [attributes['typeorm_computed.kind'], value]),
    );
  }

  test('puts each pass under the span of its own request', async () => {
    const request = (write: () => Promise<unknown>) =>
      trace.getTracer('test').startActiveSpan('request', async (span) => {
        await write();
        span.end();
        return span.spanContext().spanId;
      });
    const [ofEntry, ofFolder] = await Promise.all([
      request(() => dataSource.manager.save(Entry, { id: 1, posted: false })),
      request(() => dataSource.manager.update(Folder, 9, { name: 'y' })),
    ]);
    const rowsByParent = passSpans().map(({ parentSpanContext, attributes }) => [
      parentSpanContext.spanId,
      attributes['typeorm_computed.rows_written'],
    ]);
    expect(Object.fromEntries(rowsByParent)).toEqual({ [ofEntry]: 2, [ofFolder]: 1 });
    for (const { status, duration } of passSpans()) {
      expect(status.code).toBe(SpanStatusCode.UNSET);
      expect(duration[0] + duration[1]).toBeGreaterThan(0);
    }
  });

  test("marks a failed pass, without the error's text", async () => {
    const write = dataSource.manager.update(Entry, 1, { quantity: UNLUCKY });
    await expect(write).rejects.toThrow(/unlucky/);
    const [{ status, attributes, events }] = passSpans();
    expect(status).toEqual({ code: SpanStatusCode.ERROR });
    expect(attributes['error.type']).toBe('ComputeError');
    expect(JSON.stringify([attributes, events])).not.toContain('unlucky');
  });

  test('adds up metrics by kind', async () => {
    // Each write changes the entry's folder and the root.
    for (const posted of [false, true]) await dataSource.manager.update(Entry, 1, { posted });
    await place.bare(`UPDATE entry SET quantity = ${UNLUCKY} WHERE id = 3`);
    await flush(dataSource).catch(() => undefined);
    expect(await pointsOf('typeorm_computed.rows_written')).toEqual({ write: 4, 'catch-up': 0 });
    expect(await pointsOf('typeorm_computed.values_set_aside')).toEqual({
      write: 0,
      'catch-up': 1,
    });
    const counts = { write: { count: 2 }, 'catch-up': { count: 1 } };
    expect(await pointsOf('typeorm_computed.pass.duration')).toMatchObject(counts);
    expect(await pointsOf('typeorm_computed.pass.locking')).toMatchObject(counts);
  });

  test('leaves other data sources alone, and can be stopped', async () => {
    await openLedger(database);
    await dataSource.manager.update(Entry, 1, { quantity: 5 });
    stop();
    await dataSource.manager.update(Entry, 1, { quantity: 6 });
    expect(passSpans()).toHaveLength(1);
  });
});
