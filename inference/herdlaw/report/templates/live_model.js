// One predator on one prey. This follows ecology/response.py and ecology/classifier.py, and a test
// holds it to them. A parameter is a number, or an array of joint draws.

const [UNSUSTAINABLE, STABLE, UNSTABLE] = [0, 1, 2];

/** One draw's parameters, with those that are the products of others. */
function resolve(parameters, draw, products) {
  const system = { theta: 1 };
  for (const name in parameters) system[name] = parameters[name][draw] ?? parameters[name];
  for (const [name, factors] of products) system[name] ??= factors.reduce((product, factor) => product * system[factor], 1);
  return system;
}

/** For one draw: a function from mortality to the equilibrium, and to the outcome at any ln K. */
function model(system) {
  const { theta, conversion, predator_group_size: hunters } = system;
  const intercept = -Math.log(system.herd_coefficient);
  const sizeExponent = 1 - system.herd_exponent;
  const logSmallest = Math.log(system.smallest_group);
  const logSearch = Math.log(system.search_rate);
  const dilution = 1 - system.herd_size_effect;
  const lineExponent = 1 - dilution * sizeExponent;
  const handling = hunters * system.capture_time + system.digestion_time;
  const onLine = (logPrey) => intercept + sizeExponent * logPrey;

  return (mortality) => {
    const need = mortality / conversion;
    const free = 1 - need * handling;
    const level = free > 0 ? Math.log((need * hunters) / free) - logSearch : Infinity;
    let [logPrey, exponent] = [lineExponent > 0 ? (level + dilution * intercept) / lineExponent : Infinity, lineExponent];
    const onFloor = level + dilution * logSmallest;
    if (Number.isFinite(onFloor) && onLine(onFloor) < logSmallest) [logPrey, exponent] = [onFloor, 1];
    const logUnstable = logPrey + Math.log1p(theta / Math.max(1 - exponent * free, 0)) / theta;
    const outcome = (logCapacity) => {
      const hasEquilibrium = logCapacity > logPrey;
      const canIncrease = lineExponent > 0 ? hasEquilibrium : logCapacity - dilution * Math.max(onLine(logCapacity), logSmallest) > level;
      return !canIncrease ? UNSUSTAINABLE : hasEquilibrium && logCapacity < logUnstable ? STABLE : UNSTABLE;
    };
    return { logPrey, logUnstable, outcome, killsRise: lineExponent > 0 };
  };
}

/** The three probabilities at the draws' own carrying capacity and mortality. */
function probabilities(systems) {
  const counts = [0, 0, 0];
  for (const system of systems) counts[model(system)(system.mortality).outcome(Math.log(system.carrying_capacity))]++;
  return counts.map((count) => count / systems.length);
}

/**
 * For each mortality and each of evenly spaced ln K: the three probabilities, and whether most
 * equilibria lie outside the surveyed densities. A draw changes outcome at two values of K, so
 * each row counts those changes and adds them up.
 */
function stabilityMap(systems, logCapacities, mortalities, surveyed) {
  const [columns, first, step] = [logCapacities.length, logCapacities[0], logCapacities[1] - logCapacities[0]];
  const columnAbove = (logCapacity) => Math.max(0, Math.min(columns, Math.floor((logCapacity - first) / step) + 1));
  const [lowest, highest] = surveyed?.map(Math.log) ?? [-Infinity, Infinity];
  const models = systems.map(model);
  return mortalities.map((mortality) => {
    const [persist, unstable, exist, outside] = [0, 1, 2, 3].map(() => new Int32Array(columns + 1));
    for (const atMortality of models) {
      const { logPrey, logUnstable, outcome, killsRise } = atMortality(mortality);
      const start = columnAbove(logPrey);
      exist[start]++;
      if (logPrey < lowest || logPrey > highest) outside[start]++;
      if (killsRise) {
        persist[start]++;
        unstable[columnAbove(logUnstable)]++;
        continue;
      }
      logCapacities.forEach((logCapacity, column) => {
        const result = outcome(logCapacity);
        if (result !== UNSUSTAINABLE) [persist[column], persist[column + 1]] = [persist[column] + 1, persist[column + 1] - 1];
        if (result === UNSTABLE) [unstable[column], unstable[column + 1]] = [unstable[column] + 1, unstable[column + 1] - 1];
      });
    }
    const draws = systems.length;
    return logCapacities.map((_, column) => {
      if (column) for (const counts of [persist, unstable, exist, outside]) counts[column] += counts[column - 1];
      return {
        chances: [draws - persist[column], persist[column] - unstable[column], unstable[column]].map((count) => count / draws),
        isOutside: persist[column] >= 0.05 * draws && 2 * outside[column] > exist[column],
      };
    });
  });
}
