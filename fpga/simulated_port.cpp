// The board's core behind its UART pins, driven from standard input.
// A call is three 32-bit words (clocks per bit, bytes to send, clocks of silence to bear) and those bytes.
// The answer is a count and the bytes received. It comes once all is sent and a byte has arrived,
// or the silence has lasted.
#include <cstdint>
#include <cstdio>
#include <vector>

#include "Vcore.h"

static Vcore core;
static std::vector<uint8_t> received;

// One clock, with a receiver that samples `tx` in the middle of each bit.
static void tick(uint32_t bit_clocks) {
    static uint32_t since_start = 0, byte = 0;
    core.clk = 0;
    core.eval();
    core.clk = 1;
    core.eval();
    if (!since_start && core.tx) return;
    if (++since_start % bit_clocks != bit_clocks / 2) return;
    if (since_start / bit_clocks < 9) {
        byte = byte >> 1 | core.tx << 7;
    } else {
        if (core.tx) received.push_back(byte);
        since_start = 0;
    }
}

int main() {
    core.rx = core.rst = 1;
    for (int clock = 0; clock < 64; clock++) tick(4);
    core.rst = 0;
    for (uint32_t call[3]; fread(call, sizeof call, 1, stdin);) {
        const auto [bit_clocks, count, silence] = call;
        for (uint32_t sent = 0; sent < count; sent++) {
            for (int bits = (getchar() | 0x100) << 1; bits; bits >>= 1) {
                core.rx = bits & 1;
                for (uint32_t clock = 0; clock < bit_clocks; clock++) tick(bit_clocks);
            }
        }
        for (uint32_t clock = 0; clock < silence && received.empty(); clock++) tick(bit_clocks);
        const uint32_t size = received.size();
        fwrite(&size, sizeof size, 1, stdout);
        fwrite(received.data(), 1, size, stdout);
        fflush(stdout);
        received.clear();
    }
}
