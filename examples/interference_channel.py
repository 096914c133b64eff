"""The symmetric three-user interference channel of Vem et al. (2014), Section IV.

Each receiver hears its own user, and the other two β times louder. All share one lattice, so the two
interferers add up to a single lattice point. The receiver decodes that, subtracts it, and decodes its user.
"""

import argparse

import numpy as np

from dprime.golden.lattices import design_coupled

POWER = 4 / 3  # of a signal that is uniform on [−2, 2)


def transmit(lattice, messages, dithers):
    """Hypercube shaping: (13) of the paper."""
    return (lattice.encode(messages) - 1.5 + dithers + 2) % 4 - 2


def receive(lattice, received, dithers, beta, sigma):
    """For each user's receiver, its estimates of the interference and of the message."""
    offsets = dithers.sum(axis=0) - dithers - 3  # what the other two added to their lattice points
    noise = np.sqrt(POWER + sigma**2) / beta  # the wanted signal counts as noise here
    interference = lattice.decode(received / beta - offsets, noise, "spa-layered").points + offsets

    gain = POWER / (POWER + sigma**2)  # MMSE scaling, which the dither makes harmless
    wanted = gain * (received - beta * interference) - dithers + 1.5
    points = lattice.decode(wanted, np.sqrt(gain) * sigma, "spa-layered").points
    return interference, lattice.messages(points)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-n", type=int, default=9600, help="the lattice's dimension")
    parser.add_argument("--sigma", type=float, default=0.29, help="the receivers' noise")
    parser.add_argument("--margins", type=float, nargs="+", default=[-1.5, 0], help="β² over its limit, dB")
    parser.add_argument("--rounds", type=int, default=2, help="transmissions, each with three receivers")
    args = parser.parse_args()

    lattice = design_coupled(args.n, 30, (18, 3))
    limit = (POWER + args.sigma**2) / np.sqrt(POWER) / args.sigma  # very strong interference: (10)
    snr = POWER / args.sigma**2
    print(f"{lattice.origin['description']}, n = {lattice.n}")
    print(f"SNR {10 * np.log10(snr):.2f} dB: each user sends {lattice.rate:.3f} bits per dimension")
    print(f"Capacity is {np.log2(1 + snr) / 2:.3f}, once β passes {limit:.3f}\n")
    print("margin dB  β      interference decoded  messages decoded")
    for margin in args.margins:
        rng = np.random.default_rng(0)  # so that a row does not depend on which others are run
        beta = limit * 10 ** (margin / 20)
        cancelled = delivered = 0
        for _ in range(args.rounds):
            messages = lattice.random_messages(3, rng)
            dithers = rng.uniform(-2, 2, (3, lattice.n))
            sent = transmit(lattice, messages, dithers)
            others = sent.sum(axis=0) - sent
            received = sent + beta * others + rng.normal(0, args.sigma, sent.shape)
            interference, decoded = receive(lattice, received, dithers, beta, args.sigma)
            cancelled += np.isclose(interference, others).all(axis=1).sum()
            delivered += (decoded == messages).all(axis=1).sum()
        words = 3 * args.rounds
        print(f"{margin:<9.2f}  {beta:.3f}  {f'{cancelled} of {words}':20}  {delivered} of {words}")


if __name__ == "__main__":
    main()
