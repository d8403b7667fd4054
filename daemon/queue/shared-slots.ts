interface Member {
  /** How many jobs it runs. */
  readonly running: number;
  /** Called whenever any member's number has changed. */
  onSlotsChange(): void;
}

/** One cap on the jobs that a worker takes from the queues of all its architectures. */
export class SharedSlots {
  readonly size: number;
  readonly #members: Member[] = [];

  constructor(size: number) {
    this.size = size;
  }

  get used(): number {
    return this.#members.reduce((sum, { running }) => sum + running, 0);
  }

  join(member: Member): void {
    this.#members.push(member);
  }

  changed(): void {
    for (const member of this.#members) member.onSlotsChange();
  }
}
