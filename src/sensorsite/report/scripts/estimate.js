// The squared error that a network leaves in each cell: the formula of models/empirical/quick.py.
//
// Sensors join one at a time, as the rows of a Cholesky factor L of K_ss + ν + jitter. With U = L⁻¹ K_sx, V = L⁻¹ R_sx
// and M = L⁻¹ (R_ss + ν) L⁻ᵀ, the error is R_xx − 2 Σ_k U_k V_k + Σ_jk U_j M_jk U_k, to which sensor k adds only its own
// terms. So a change to the last sensor costs one step, and the planner keeps the dragged one last.

export class Estimate {
  constructor(model) {
    const { factor, spectrum, leftover } = model;
    Object.assign(this, { model, count: leftover.length, steps: [], rows: new Map() });
    const squares = (scale) =>
      leftover.map((_, x) => spectrum.reduce((sum, s, k) => sum + scale(s) * factor[x * spectrum.length + k] ** 2, 0));
    this.recordedVariance = squares((s) => s);
    this.unobserved = squares(() => 1).map((own, x) => own + leftover[x]);
  }

  /** One cell's rows of K and of R. */
  rowsOf(cell) {
    const { factor, spectrum, position, amplitude, leftover, likenessUnit } = this.model;
    const [rank, variance] = [spectrum.length, this.recordedVariance];
    const own = factor.subarray(cell * rank, (cell + 1) * rank);
    const weighted = spectrum.map((s, k) => s * own[k]);
    const [prior, record] = [new Float64Array(this.count), new Float64Array(this.count)];
    for (let x = 0; x < this.count; x++) {
      let shared = 0;
      let recorded = 0;
      for (let k = 0, i = x * rank; k < rank; k++, i++) {
        shared += weighted[k] * factor[i];
        recorded += own[k] * factor[i];
      }
      let squared = (variance[cell] + variance[x] - 2 * shared) / likenessUnit;
      for (let k = 0; k < 3; k++) squared += (position[3 * cell + k] - position[3 * x + k]) ** 2;
      const r = Math.sqrt(3 * Math.max(squared, 0));
      prior[x] = shared + amplitude[cell] * amplitude[x] * (1 + r) * Math.exp(-r);
      record[x] = recorded;
    }
    prior[cell] += leftover[cell];
    record[cell] += leftover[cell];
    return [prior, record];
  }

  /** The step by which a sensor would join the present ones. */
  next({ cell, noise }) {
    const { steps, count, model } = this;
    const [u, v] = (this.rows.get(cell) ?? this.rowsOf(cell)).map((row) => row.slice());
    const variance = noise ** 2 + model.gapNoise[cell];
    const l = steps.map((step) => step.u[cell]);
    const dot = (values) => l.reduce((sum, lj, j) => sum + lj * values[j], 0);
    const pivot = Math.sqrt(Math.max(u[cell] - dot(l), 0) + variance + model.jitter);
    const earlier = steps.map((step) => step.v[cell]);
    const mixed = steps.map((_, j) => dot(steps.map((__, i) => steps[Math.max(i, j)].m[Math.min(i, j)])));
    const m = earlier.map((value, j) => (value - mixed[j]) / pivot);
    const last = (v[cell] + variance - 2 * dot(earlier) + dot(mixed)) / pivot ** 2;
    const error = new Float64Array(count);
    for (const [j, step] of steps.entries()) {
      const [uj, vj, lj, mj] = [step.u, step.v, l[j], m[j]];
      for (let x = 0; x < count; x++) {
        u[x] -= lj * uj[x];
        v[x] -= lj * vj[x];
        error[x] += mj * uj[x];
      }
    }
    const before = this.error;
    for (let x = 0; x < count; x++) {
      u[x] /= pivot;
      v[x] /= pivot;
      error[x] = before[x] + u[x] * (2 * (error[x] - v[x]) + last * u[x]);
    }
    return { cell, noise, u, v, m: [...m, last], error };
  }

  get error() {
    return this.steps.at(-1)?.error ?? this.unobserved;
  }

  /** Make these the present sensors, keeping the steps that they begin with. */
  set(sensors) {
    const changed = this.steps.findIndex((step, i) => step.cell !== sensors[i]?.cell || step.noise !== sensors[i].noise);
    if (changed >= 0) this.steps.length = changed;
    this.rows = new Map(sensors.map(({ cell }) => [cell, this.rows.get(cell) ?? this.rowsOf(cell)]));
    for (const sensor of sensors.slice(this.steps.length)) this.steps.push(this.next(sensor));
  }

  /** The weighted mean of an error over the cells, less any that are `skipped`. */
  mean(error, skipped = []) {
    const weight = this.model.weight.slice();
    for (const cell of skipped) weight[cell] = 0;
    let [sum, total] = [0, 0];
    for (let x = 0; x < this.count; x++) {
      sum += weight[x] * Math.max(error[x], 0);
      total += weight[x];
    }
    return sum / total;
  }
}
