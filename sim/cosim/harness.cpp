// Streams frames through a Verilated core at full rate, for runs too long for cocotb.
// Usage: harness IN_BYTES IN_BEATS OUT_BYTES USER_BYTES FRAMES OUT_BEATS PATIENCE MAX_ITERATIONS
// Reads beats from standard input. Writes tdata, tuser and a tlast byte per beat, then the clock count.
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <vector>

#include "Vcore.h"

int main(int, char **argv) {
    const auto argument = [&](int index) { return std::strtoull(argv[index], nullptr, 10); };
    const uint64_t in_bytes = argument(1), in_beats = argument(2), out_bytes = argument(3);
    const uint64_t user_bytes = argument(4), frames = argument(5), out_beats = argument(6);
    const uint64_t patience = argument(7);
    std::vector<char> input(frames * in_beats * in_bytes);
    if (std::fread(input.data(), 1, input.size(), stdin) != input.size()) return 1;

    Vcore core;
    const auto drive = [&](bool level) { core.clk = level; core.eval(); };
#ifdef HAS_LIMITS
    core.max_iterations = argument(8);
#endif
    core.rst = 1;
    drive(0);
    drive(1);
    core.rst = 0;
    core.m_axis_tready = 1;

    uint64_t sent = 0, received = 0, clocks = 0;
    for (uint64_t quiet = 0; received < frames * out_beats && quiet < patience; ++quiet) {
        core.s_axis_tvalid = sent < frames * in_beats;
        if (core.s_axis_tvalid) std::memcpy(&core.s_axis_tdata, &input[sent * in_bytes], in_bytes);
        core.s_axis_tlast = (sent + 1) % in_beats == 0;
        drive(0);
        sent += core.s_axis_tvalid && core.s_axis_tready;
        clocks += sent > 0;
        if (core.m_axis_tvalid) {
            std::fwrite(&core.m_axis_tdata, 1, out_bytes, stdout);
            std::fwrite(&core.m_axis_tuser, 1, user_bytes, stdout);
            std::fputc(core.m_axis_tlast, stdout);
            ++received;
            quiet = 0;
        }
        drive(1);
    }
    std::fwrite(&clocks, sizeof clocks, 1, stdout);
}
