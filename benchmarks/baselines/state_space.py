"""A logistic stock with process noise and one series of surveys, in JAGS and in NumPyro.

    python -m benchmarks.baselines.state_space RIVAL STOCK.json DRAWS OUTPUT.npy

Each saves a chain of K, r and the last N/K. The states are the unknowns: with the
standardised noise in their place, NUTS is several times slower on these stocks.
"""

import json
import math
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from mnpl.typing import Floats

_JAGS = """model {{
  {priors}
  x[1] <- log(initial_depletion)
  for (t in 2:years) {{
    p[t - 1] <- exp(x[t - 1])
    grown[t] <- p[t - 1] * (1 + max_growth_rate * (1 - pow(p[t - 1], z))) - catch[t - 1] / k
    x[t] ~ dnorm(log(max(grown[t], 1.0E-6)), 1 / process_variance)
  }}
  {catchability}
  for (n in 1:surveys) {{
    logs[n] ~ dnorm(x[when[n]] + log(k) + log_q, 1 / (variances[n] + log(1 + extra_cv^2)))
  }}
  depletion <- exp(x[years])
}}"""
FIGURES = ("k", "max_growth_rate", "depletion")


def _sigma(prior: dict[str, Any]) -> float:
    return math.sqrt(math.log1p(prior["cv"] ** 2))


def _in_jags(name: str, prior: dict[str, Any] | float) -> str:
    if not isinstance(prior, dict):
        return f"{name} <- {prior}"
    if prior["prior"] == "uniform":
        return f"{name} ~ dunif({prior['min']}, {prior['max']})"
    if prior["prior"] == "log-uniform":
        drawn = f"dunif({math.log(prior['min'])}, {math.log(prior['max'])})"
    else:
        drawn = f"dnorm({math.log(prior['median'])}, {_sigma(prior) ** -2})"
        drawn += f" T(, {math.log(prior['max'])})" if "max" in prior else ""
    return f"log_{name} ~ {drawn}\n  {name} <- exp(log_{name})"


def with_jags(stock: dict[str, Any], draws: int) -> Floats:
    priors = "\n  ".join(_in_jags(*pair) for pair in stock["priors"].items())
    catchability = "log_q ~ dnorm(0, 1.0E-4)" if stock["relative"] else "log_q <- 0"
    data = {name: stock[name] for name in ("catch", "logs", "variances")}
    data |= {"when": [n + 1 for n in stock["when"]], "years": [len(stock["catch"])]}
    data["surveys"] = [len(stock["when"])]
    thinning = max(1, draws // 20_000)  # or writing the chain would take a part of the time
    script = [
        'model in "model"',
        'data in "data"',
        "compile",
        'parameters in "start"',
        "initialize",
    ]
    script += ["adapt 1000", f"update {draws // 20}"]
    script += [f"monitor {name}, thin({thinning})" for name in FIGURES]
    start = (
        f'log_k <- {math.log(stock["k"])}\n.RNG.name <- "base::Mersenne-Twister"\n.RNG.seed <- 1'
    )
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model").write_text(_JAGS.format(priors=priors, catchability=catchability))
        (folder / "data").write_text(
            "\n".join(f"{n} <- c({', '.join(map(repr, v))})" for n, v in data.items())
        )
        (folder / "start").write_text(start + "\n")
        (folder / "script").write_text("\n".join([*script, f"update {draws}", "coda *", "exit\n"]))
        subprocess.run(["jags", "script"], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        return np.loadtxt(folder / "CODAchain1.txt")[:, 1].reshape(len(FIGURES), -1)


def with_nuts(stock: dict[str, Any], draws: int) -> Floats:
    import jax
    import jax.numpy as jnp
    import numpyro
    from numpyro import distributions as laws
    from numpyro.infer import MCMC, NUTS, init_to_value

    numpyro.enable_x64()
    catch, when = jnp.array(stock["catch"][:-1]), jnp.array(stock["when"])

    def drawn(name: str, prior: dict[str, Any] | float) -> Any:
        if not isinstance(prior, dict):
            return prior
        if prior["prior"] == "uniform":
            return numpyro.sample(name, laws.Uniform(prior["min"], prior["max"]))
        law = (
            laws.Uniform(math.log(prior["min"]), math.log(prior["max"]))
            if prior["prior"] == "log-uniform"
            else laws.Normal(math.log(prior["median"]), _sigma(prior))
        )
        return numpyro.deterministic(name, jnp.exp(numpyro.sample(f"log_{name}", law)))

    def model() -> None:
        own = {name: drawn(name, prior) for name, prior in stock["priors"].items()}
        first, sd = jnp.log(own["initial_depletion"]), jnp.sqrt(own["process_variance"])

        def grown(x: Any, taken: Any) -> Any:
            p = jnp.exp(x) * (1 + own["max_growth_rate"] * (1 - jnp.exp(own["z"] * x)))
            return jnp.log(jnp.maximum(p - taken / own["k"], 1e-6))

        flat = laws.ImproperUniform(laws.constraints.real, (), catch.shape)
        path = jnp.append(first, numpyro.sample("states", flat))
        numpyro.factor("noise", laws.Normal(grown(path[:-1], catch), sd).log_prob(path[1:]).sum())
        log_q = numpyro.sample("log_q", laws.Normal(0, 100)) if stock["relative"] else 0
        spread = jnp.sqrt(jnp.array(stock["variances"]) + jnp.log1p(own["extra_cv"] ** 2))
        fitted = laws.Normal(path[when] + jnp.log(own["k"]) + log_q, spread)
        numpyro.sample("logs", fitted, obs=jnp.array(stock["logs"]))
        numpyro.deterministic("depletion", jnp.exp(path[-1]))

    start = {"log_k": math.log(stock["k"]), "states": 0 * catch - 0.5}
    start["max_growth_rate"] = 0.15
    # Its usual longer steps miss the harbor seals' tail of high K.
    sampler = NUTS(
        model, init_strategy=init_to_value(values=start), dense_mass=True, target_accept_prob=0.95
    )
    chain = MCMC(sampler, num_warmup=1000, num_samples=draws, progress_bar=False)
    chain.run(jax.random.PRNGKey(0))
    return np.array([chain.get_samples()[name] for name in FIGURES])


def main() -> None:
    rival, file, draws, output = sys.argv[1:]
    stock = json.loads(Path(file).read_text())
    sampler = with_jags if rival == "jags" else with_nuts
    np.save(output, sampler(stock, int(draws)))


if __name__ == "__main__":
    main()
