// SPDX-License-Identifier: GPL-3.0-or-later
#include "examples.h"
#include "simd/signal.h"

#include <doctest/doctest.h>

#include <array>
#include <limits>

TEST_CASE("every target's modem loops match the reference") {
    using namespace jscc::detail;
    const auto rows = gaussian<float>(std::size_t{6} * 32, 8);
    constexpr int gap = 16;
    std::vector<float> bank(gap);
    for (auto row = rows.begin(); row != rows.end(); row += 32) {
        bank.insert(bank.end(), row, row + 32);
        bank.resize(bank.size() + gap);
    }
    for (const std::string& target : jscc::simd_targets()) {
        for (const std::size_t count : {1, 3, 4, 33, 101, 600}) {
            CAPTURE(target);
            CAPTURE(count);
            const auto re = gaussian<float>(7 * count + 32, 9);
            const auto im = gaussian<float>(7 * count + 32, 10);
            const auto run = [&](const SignalKernels& kernels) {
                std::vector<float> out(14 * count);
                const ConstPlanes in = {re.data() + 1, im.data() + 1};
                kernels.mix({0.1F, -0.2F, 1.1F, 0.3F, -0.4F, 0.9F, 2.0, -0.7}, in, count,
                            {&out[0], &out[count]});
                kernels.filter({&bank[gap], 5, 32, gap}, in, 0.31, count == 33 ? 6.93 : 2.01, count,
                               {&out[2 * count], &out[3 * count]});
                const std::array<Term, 2> terms = {
                    {{in, 0.5F, -0.2F}, {{im.data(), re.data() + 2}, -0.3F, 0.8F}}};
                kernels.combine(terms.data(), 2, count, {&out[4 * count], &out[5 * count]});
                auto wild = re;
                wild[count] = std::numeric_limits<float>::quiet_NaN();
                const Levels levels =
                    kernels.split(wild.data() + 1, 1.5F, count, {&out[6 * count], &out[7 * count]});
                kernels.halve(rows.data(), 6, in.im, count, &out[9 * count]);
                kernels.twice(rows.data(), 6, in.re, count, &out[10 * count]);
                out.push_back(kernels.merge(in, 0.3F, count, &out[12 * count]));
                out.insert(out.end(), {levels.energy / count, levels.peak_power, levels.peak_part});
                return out;
            };
            CHECK(largest_difference(run(signal_kernels(target)), run(reference_signal_kernels())) <
                  1e-5);
        }
    }
}
