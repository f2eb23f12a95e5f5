// SPDX-License-Identifier: GPL-3.0-or-later
// Encodes with the core, decodes with a block, and fails unless the samples come back.
#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/jscc/decoder_ff.h>
#include <gnuradio/top_block.h>

#include "my_code.h"

#include <cmath>
#include <cstdio>

int main() {
    const jscc::CodePtr code = make_my_code();
    const std::vector<float> samples = {0.25F, -1.5F, 2.75F};
    std::vector<float> symbols(samples.size() * code->n());
    jscc::StreamState state;
    code->encode(samples.data(), samples.size(), symbols.data(), state);

    const auto graph = gr::make_top_block("loopback");
    const auto decoder = gr::jscc::decoder_ff::make(code);
    const auto sink = gr::blocks::vector_sink_f::make();
    graph->connect(gr::blocks::vector_source_f::make(symbols), 0, decoder, 0);
    graph->connect(decoder, 0, sink, 0);
    graph->run();

    const std::vector<float> decoded = sink->data();
    bool right = decoded.size() == samples.size();
    for (std::size_t k = 0; right && k < samples.size(); ++k) {
        std::printf("%g -> %g\n", samples[k], decoded[k]);
        right = std::abs(decoded[k] - samples[k]) < 1e-3F;
    }
    return right ? 0 : 1;
}
