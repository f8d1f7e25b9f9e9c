"""QuSpin's expm_multiply_parallel on the pulsed ladder. The leg basis keeps its H₀ sparsest.

python with_quspin.py PATTERN PERIODS
"""

import json
import sys

import numpy as np
from quspin.basis import spinless_fermion_basis_1d
from quspin.operators import hamiltonian
from quspin.tools.evolution import expm_multiply_parallel

INTERACTION, PERIOD = -1.5, 0.2


def main(pattern, periods):
    rungs = len(pattern)
    occupied = "".join("1" if letter in (leg, "2") else "0" for leg in "ab" for letter in pattern)
    basis = spinless_fermion_basis_1d(2 * rungs, Nf=occupied.count("1"))
    bonds = [(leg * rungs + j, leg * rungs + j + 1) for leg in (0, 1) for j in range(rungs - 1)]
    across = [(j, rungs + j) for j in range(rungs)]

    def hopping(amplitude, pairs):
        return [["+-", [[amplitude, *pair] for pair in pairs] + [[amplitude, *pair[::-1]] for pair in pairs]]]

    def matrix(terms):
        unchecked = {"check_herm": False, "check_symm": False, "check_pcon": False}
        return hamiltonian(terms, [], basis=basis, dtype=np.float64, **unchecked).tocsr()

    static = matrix([*hopping(-1.0, bonds), ["nn", [[INTERACTION, *bond] for bond in bonds]]])
    jx = matrix(hopping(0.5, across))
    free = expm_multiply_parallel(static, a=-0.5j * PERIOD, dtype=np.complex128)
    pulses = [expm_multiply_parallel(jx, a=sign * 0.5j * np.pi, dtype=np.complex128) for sign in (1, -1)]
    state = np.zeros(basis.Ns, complex)
    state[basis.index(occupied)] = 1
    work = np.empty(2 * basis.Ns, complex)
    for _ in range(periods):
        for step in (free, pulses[0], free, pulses[1]):
            step.dot(state, work_array=work, overwrite_v=True)
    first_site = basis.states >> (2 * rungs - 1) & 1
    print(json.dumps({"density": float(np.abs(state) ** 2 @ first_site)}))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
