"""The fixed-point decoder in plain NumPy, step by step as docs/fixed-point.md has it."""

import numpy as np


def magnitude(settings, q, index):
    """What a check with the inputs `q`, one edge a row, sends to edge `index`."""
    most = 2 ** (settings.message_bits - 1) - 1
    sizes = np.minimum(np.abs(q), most)
    a, b = np.sort(np.vstack([np.delete(sizes, index, axis=0), np.full((2, q.shape[1]), most)]), axis=0)[:2]
    if settings.rule == "offset":
        return np.maximum((a * settings.normalisation + 8) // 16 - settings.offset, 0)
    wanted = np.log(1 + (1 + np.exp(-0.5)) * np.exp(-2 * (b // 2 - a // 2) * settings.llr_step))
    units = np.minimum(np.floor(wanted / settings.llr_step + 0.5).astype(int), (a + 1) // 2)
    return np.where(b >= most - 1, a, a - units)


def decode_level(code, settings, llrs, syndrome, max_iterations=None):
    """(bits, converged, iterations) for one frame of integer LLRs."""
    z = code.z
    lanes = np.arange(z)
    top = 2 ** (settings.posterior_bits - 1) - 1
    posterior = np.array(llrs, dtype=int)
    edges = [c for c in code.circulants if c.value % 2]
    rows = {row: [] for row in settings.layer_order or range(code.m // z)}
    for edge in edges:
        rows[edge.row].append(edge)
    message = {edge: np.zeros(z, int) for edge in edges}
    limit = max_iterations or settings.max_iterations
    for iteration in range(1, limit + 1):
        for row, members in rows.items():
            blocks = [[other for other in members if other.column == edge.column] for edge in members]
            places = np.array([edge.column * z + (lanes + edge.shift) % z for edge in members])
            for turn in range(max(map(len, blocks))):
                q = posterior[places] - np.array([message[edge] for edge in members])
                for index, (edge, block) in enumerate(zip(members, blocks, strict=True)):
                    if edge != block[turn % len(block)]:
                        continue
                    others, size = np.delete(q, index, axis=0), magnitude(settings, q, index)
                    negative = ((others < 0).sum(axis=0) + syndrome[row * z + lanes]) % 2
                    message[edge] = np.where(negative, -size, size)
                    posterior[places[index]] = np.clip(q[index] + message[edge], -top, top)
        bits = (posterior < 0).astype(int)
        if np.array_equal(code.matrix @ bits % 2, syndrome):
            return bits, True, iteration
    return bits, False, limit


def decode_frame(lattice, config, words, max_iterations=None):
    """(point, converged by level, iterations by level) for one frame of sample words."""
    fraction, count = config.fraction_bits, len(lattice.levels)
    lower = np.zeros(lattice.n, int)
    converged, iterations = [], []
    for level, code in enumerate(lattice.levels):
        llrs = config.llr_table(level)[(words - lower * 2**fraction) % 2 ** (fraction + level + 1)]
        syndrome = (code.matrix @ lower) // 2**level % 2
        bits, done, used = decode_level(code, config.levels[level], llrs, syndrome, max_iterations)
        lower += bits * 2**level
        converged.append(done)
        iterations.append(used)
    uncoded = (words // 2**fraction - lower + 2 ** (count - 1)) // 2**count
    return lower + uncoded * 2**count, converged, iterations
