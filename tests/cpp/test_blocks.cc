// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/jscc/decoder_ff.h>
#include <gnuradio/jscc/encoder_ff.h>
#include <gnuradio/jscc/receiver.h>
#include <gnuradio/jscc/transmitter.h>
#include <gnuradio/top_block.h>

#include "examples.h"

#include <doctest/doctest.h>

#include <atomic>
#include <stdexcept>
#include <thread>

// Each new code is the only reference to itself, so a race shows as a use after free.
TEST_CASE("codes change from another thread while a flowgraph runs") {
    const auto samples = gaussian<float>(150000, 6);
    const auto encoder = gr::jscc::encoder_ff::make(layered_code(3));
    const auto decoder = gr::jscc::decoder_ff::make(layered_code(3));
    const auto transmitter = gr::jscc::transmitter::make(layered_code(3));
    const auto receiver = gr::jscc::receiver::make(layered_code(3));
    const auto sink = gr::blocks::vector_sink_f::make();
    const auto graph = gr::make_top_block("changing codes");
    const std::vector<gr::basic_block_sptr> chain = {
        gr::blocks::vector_source_f::make(samples), encoder, decoder, transmitter, receiver, sink};
    for (std::size_t i = 1; i < chain.size(); ++i) {
        graph->connect(chain[i - 1], 0, chain[i], 0);
    }
    std::atomic<bool> done{false};
    int changes = 0;
    std::thread changer([&] {
        for (; !done; ++changes) {
            encoder->set_code(layered_code(3));
            decoder->set_code(layered_code(3));
            transmitter->set_code(layered_code(3));
            receiver->set_code(layered_code(3));
        }
    });
    graph->run();
    done = true;
    changer.join();
    CHECK(changes > 10);
    CHECK(largest_difference(sink->data(), samples) < 0.01);
    CHECK_THROWS_AS(encoder->set_code(layered_code(2)), std::invalid_argument);
}
