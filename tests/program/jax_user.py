"""What a user of lyric.jax does. test_package.py runs this where JAX is installed."""

import jax
import jax.numpy as jnp
import lyric
import lyric.jax
import numpy as np

jax.config.update("jax_enable_x64", True)
A, B, T = np.array([[0, 1], [-2, -0.3]]), [0, 1], [0, 1, 3]


def gain(q):
    """The steady gain of x' = u is √q."""
    return lyric.jax.lqr(0, 1, q, 1).K[0, 0, 0]


weights = jnp.array([1.0, 4, 9])
np.testing.assert_allclose(jax.jit(jax.vmap(gain))(weights), [1, 2, 3])
np.testing.assert_allclose(jax.vmap(jax.grad(gain))(weights), [1 / 2, 1 / 4, 1 / 6], rtol=1e-7)


def tracking(scales, reference):
    plant = lyric.jax.samples(T, scales[:, None, None] * A)
    found = lyric.jax.lqr(plant, B, R=lambda t: 1 + t, t=T, reference=reference)
    return jnp.sum(found.feedforward**2) + jnp.trace(found.X[0])


def misfit(noise, data):
    return -lyric.jax.dkalman(A / 2, [1, 0], noise[0], noise[1], t=[0, 2], data=data).log_likelihood


dice = np.random.default_rng(0)
logs = jnp.array([[1, np.nan, 2], [0, 1, -1]])
for function, point in (
    (lambda x: tracking(x[:3], x[3:]), jnp.array([1, 2, 1.5, 1, -1])),
    (lambda x: jax.vmap(misfit, (None, 0))(x, logs).sum(), jnp.array([0.5, 2])),
    (lambda x: lyric.jax.lyapunov(A, B=x).X.sum(), jnp.array([0.5, 2])),
):
    step = 1e-4 * dice.normal(size=len(point))
    difference = (function(point + step) - function(point - step)) / 2
    np.testing.assert_allclose(jax.jit(jax.grad(function))(point) @ step, difference, rtol=1e-4)
assert np.isnan(jax.grad(misfit, 1)(jnp.ones(2), logs[1])).all()
