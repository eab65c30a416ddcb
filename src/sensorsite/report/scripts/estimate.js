// The squared error that a network leaves in each cell: the formula of models/empirical/quick.py.
//
// Sensors join one at a time, as the rows of a Cholesky factor L of K_ss + ν + jitter. With U = L⁻¹ K_sx, V = L⁻¹ R_sx
// and M = L⁻¹ (R_ss + ν) L⁻ᵀ, the error is R_xx − 2 Σ_k U_k V_k + Σ_jk U_j M_jk U_k, to which sensor k adds only its own
// terms. A sensor leaves by changing places with each later one, which is a rotation of two rows, and then taking its
// terms back. Either costs sensors × cells, where starting afresh would cost sensors² × cells.

/** (a, b) becomes (c a + s b, s a − c b), in place. */
function rotate(a, b, c, s) {
  for (let x = 0; x < a.length; x++) {
    const first = a[x];
    a[x] = c * first + s * b[x];
    b[x] = s * first - c * b[x];
  }
}

export class Estimate {
  constructor(model) {
    const { factor, spectrum, leftover } = model;
    Object.assign(this, { model, count: leftover.length, steps: [] });
    const squares = (scale) =>
      leftover.map((_, x) => spectrum.reduce((sum, s, k) => sum + scale(s) * factor[x * spectrum.length + k] ** 2, 0));
    this.recordedVariance = squares((s) => s);
    this.error = squares(() => 1).map((own, x) => own + leftover[x]);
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

  /** Σ_j weights[j] × the row `name` of step j. */
  combined(weights, name) {
    const sum = new Float64Array(this.count);
    for (const [j, weight] of weights.entries()) {
      const row = this.steps[j][name];
      for (let x = 0; x < sum.length; x++) sum[x] += weight * row[x];
    }
    return sum;
  }

  /** The error with the terms of a step that follows the present ones added, or for a `sign` of −1 taken back. */
  errorWith({ u, v, m }, sign = 1) {
    const [before, own, error] = [this.error, m.at(-1), this.combined(m.slice(0, -1), "u")];
    for (let x = 0; x < error.length; x++) error[x] = before[x] + sign * u[x] * (2 * (error[x] - v[x]) + own * u[x]);
    return error;
  }

  /** The step by which a sensor would join the present ones: its diagonal element of L, and its rows of U, V and M. */
  next({ cell, noise }) {
    const { steps, model } = this;
    const [u, v] = this.rowsOf(cell);
    const variance = noise ** 2 + model.gapNoise[cell];
    const [l, earlier] = ["u", "v"].map((name) => steps.map((step) => step[name][cell]));
    const dot = (values) => l.reduce((sum, lj, j) => sum + lj * values[j], 0);
    const pivot = Math.sqrt(Math.max(u[cell] - dot(l), 0) + variance + model.jitter);
    const mixed = steps.map((step) => dot(step.m));
    const m = earlier.map((value, j) => (value - mixed[j]) / pivot);
    m.push((v[cell] + variance - 2 * dot(earlier) + dot(mixed)) / pivot ** 2);
    for (const [row, known] of [[u, this.combined(l, "u")], [v, this.combined(l, "v")]]) {
      for (let x = 0; x < row.length; x++) row[x] = (row[x] - known[x]) / pivot;
    }
    return { cell, noise, pivot, u, v, m };
  }

  join(sensor) {
    const step = this.next(sensor);
    this.error = this.errorWith(step);
    for (const [j, other] of this.steps.entries()) other.m.push(step.m[j]);
    this.steps.push(step);
  }

  leave(index) {
    const { steps } = this;
    for (let j = index; j + 1 < steps.length; j++) {
      // The later sensor's row of L ends in (a.u[b.cell], b.pivot), which the rotation turns into (pivot, 0).
      const [a, b] = steps.slice(j, j + 2);
      const pivot = Math.hypot(a.u[b.cell], b.pivot);
      const [c, s] = [a.u[b.cell] / pivot, b.pivot / pivot];
      for (const name of ["u", "v", "m"]) rotate(a[name], b[name], c, s);
      for (const { m } of steps) [m[j], m[j + 1]] = [c * m[j] + s * m[j + 1], s * m[j] - c * m[j + 1]];
      Object.assign(a, { cell: b.cell, noise: b.noise, pivot });
    }
    const last = steps.pop();
    this.error = this.errorWith(last, -1);
    for (const { m } of steps) m.pop();
  }

  /** Make these the present sensors, keeping the steps of those that stay. */
  set(sensors) {
    const joining = [...sensors];
    for (const [index, step] of [...this.steps.entries()].toReversed()) {
      const same = joining.findIndex(({ cell, noise }) => cell === step.cell && noise === step.noise);
      if (same < 0) this.leave(index);
      else joining.splice(same, 1);
    }
    for (const sensor of joining) this.join(sensor);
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
