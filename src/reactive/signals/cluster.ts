/**
 * The inputs and cached values that reads have connected, directly or not. While nothing in its
 * cluster changes, a cached value needn't check its inputs, whatever is written elsewhere.
 *
 * A cluster doesn't list its members, so it keeps none of them from being garbage collected. It
 * never splits either, which can only cause a needless check.
 */
export class Cluster {
  private mergedInto: Cluster | undefined = undefined;
  /** The longest chain of `mergedInto` that ends here. */
  private height = 0;
  private changedAt = 0;

  /** Moments are values of `tracking.changes`. */
  noteChange(moment: number): void {
    this.root().changedAt = moment;
  }

  hasChangedSince(moment: number): boolean {
    return this.root().changedAt > moment;
  }

  merge(other: Cluster): void {
    const ours = this.root();
    const theirs = other.root();
    if (ours === theirs) return;
    // The taller one stays the root, which keeps every chain short.
    if (ours.height < theirs.height) theirs.absorb(ours);
    else ours.absorb(theirs);
  }

  private absorb(other: Cluster): void {
    this.changedAt = Math.max(this.changedAt, other.changedAt);
    this.height = Math.max(this.height, other.height + 1);
    other.mergedInto = this;
  }

  private root(): Cluster {
    return this.mergedInto === undefined ? this : this.mergedInto.root();
  }
}
