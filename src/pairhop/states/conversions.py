"""A state as a dense vector, and as a TeNPy MPS."""

from typing import Any, cast

import numpy as np

from pairhop.errors import InputError
from pairhop.exact.vectors import by_rungs
from pairhop.linalg.arrays import Array
from pairhop.linalg.charges import u1_part
from pairhop.resources import require_memory
from pairhop.states.cell import Cell
from pairhop.states.chain import Chain
from pairhop.states.forms import Form
from pairhop.states.vector import Vector

_MOST_DENSE_RUNGS = 13  # a vector of 1 GB


def as_chain(form: Form) -> Chain:
    if isinstance(form, Cell):
        raise InputError("This needs a finite state, and this one is infinite. Give rungs to ground_state.")
    return Chain.of(form) if isinstance(form, Vector) else cast(Chain, form)


def dense_vector(form: Form) -> Array:
    if form.rungs is None:
        raise InputError("An infinite state has no dense vector. Give rungs to ground_state.")
    if form.rungs > _MOST_DENSE_RUNGS:
        raise InputError(f"A dense vector has 4^L entries, and is limited to {_MOST_DENSE_RUNGS} rungs.")
    require_memory(40 * 4**form.rungs, f"A dense vector on {form.rungs} rungs", "Use fewer.")
    if isinstance(form, Vector):
        patterns, amplitudes = by_rungs(form.sector, form.amplitudes)
        vector = np.zeros(4**form.rungs, amplitudes.dtype)
        vector[patterns @ 4 ** np.arange(form.rungs)] = amplitudes
        return vector
    # From both ends, so that no more than the vector itself is ever held.
    tensors, left, right = (
        [site.to_dense() for site in as_chain(form).plain().sites],
        np.ones((1, 1)),
        np.ones((1, 1)),
    )
    for tensor in tensors[: form.rungs // 2]:
        left = (left @ tensor).reshape(-1, tensor.shape[2])
    for tensor in tensors[form.rungs // 2 :][::-1]:
        right = np.einsum("sab,pb->psa", tensor, right).reshape(-1, tensor.shape[1])
    return np.asarray((right @ left.T).ravel())


def tenpy_mps(form: Form, norm: float) -> Any:
    try:
        from tenpy.linalg import np_conserved
        from tenpy.networks.mps import MPS
        from tenpy.networks.site import SpinHalfFermionSite
    except ImportError:
        raise InputError("to_tenpy needs TeNPy: pip install physics-tenpy.") from None

    sites = form.plain().sites if isinstance(form, Cell) else as_chain(form).plain().sites
    rung, tensors = SpinHalfFermionSite(cons_N="N", cons_Sz=None), []
    for site in sites:
        left, right = (
            np_conserved.LegCharge.from_qflat(
                rung.leg.chinfo, u1_part(space.state_charges, 0)[:, None]
            ).bunch()[1]
            for space in (site.rows, site.cols)
        )
        offset = -u1_part(site.fluxes[0], 0)  # an infinite state counts its charges from a product state
        tensors.append(
            np_conserved.Array.from_ndarray(
                site.to_dense().swapaxes(0, 1),
                [left, rung.leg, right.conj()],
                qtotal=[offset],
                labels=["vL", "p", "vR"],
            )
        )
    weights = [
        np.ones(space.dim) / np.sqrt(space.dim) for space in (*(site.rows for site in sites), sites[-1].cols)
    ]
    boundary = "finite" if form.rungs else "infinite"
    state = MPS([rung] * len(sites), tensors, weights, boundary, form=None, unit_cell_width=len(sites))
    state.canonical_form()
    state.norm = norm
    return state
