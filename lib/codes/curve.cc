// SPDX-License-Identifier: GPL-3.0-or-later
// Straight lines between given nodes.
#include "codes/path.h"
#include "require.h"

#include <algorithm>

namespace jscc::detail {
namespace {

// With these a code file stays under 2 MB, and a code takes under a second to make.
constexpr int max_points = 1 << 16;
constexpr int max_symbols = 1 << 18;

/// A narrow spike has little variance. So blur is at least this share of the worst stray, squared.
constexpr double spike_share = 1.0 / 16;

void check(const Curve& curve, int n) {
    require_range("the curve's number of samples", static_cast<double>(curve.samples.size()), 2,
                  std::min(max_points, max_symbols / n));
    require(curve.symbols.size() == curve.samples.size() * n,
            "the curve needs n symbols for each sample");
    for (const double sample : curve.samples) {
        require_range("each of the curve's samples", sample, -1e6, 1e6);
    }
    for (const double symbol : curve.symbols) {
        require_range("each of the curve's symbols", symbol, -1e4, 1e4);
    }
    require(std::is_sorted(curve.samples.begin(), curve.samples.end()),
            "the curve's samples must not fall");
}

/// Line k spans k to k + 1. A run of lines splits in the middle, and is known by that place.
class CurvePath final : public Path {
public:
    CurvePath(const Curve& curve, const CodeParams& params) : Path(params, curve.warp) {
        const Interval range = warp().positions();
        const auto last = static_cast<int>(curve.samples.size()) - 1;
        const auto position = [&](int node) {
            return node < 0      ? range.low
                   : node > last ? range.high
                                 : warp().position(curve.samples[node]);
        };
        edges_.push_back(range.low);
        for (int node = -1; node <= last; ++node) {
            const double from = position(node), to = position(node + 1);
            const double low = edges_.back(), high = std::min(to, range.high);
            if (high <= low || to <= from) {
                continue;
            }
            edges_.push_back(high);
            for (int i = 0; i < n(); ++i) {
                const double a = curve.symbols[std::max(node, 0) * n() + i];
                const double b = curve.symbols[std::min(node + 1, last) * n() + i];
                const auto at = [&](double v) { return a + (b - a) * ((v - from) / (to - from)); };
                lines_.push_back({at(low), at(high) - at(low)});
            }
        }
        runs_.resize(lines_.size());
        fit(0, lines());
    }

    void point(double position, double* x) const override {
        const auto line =
            std::upper_bound(edges_.begin() + 1, edges_.end() - 1, position) - edges_.begin() - 1;
        const double t = (position - edges_[line]) / (edges_[line + 1] - edges_[line]);
        for (int i = 0; i < n(); ++i) {
            x[i] = lines_[line * n() + i].at(t);
        }
    }

    Interval whole() const override { return {0, static_cast<double>(lines())}; }

    double split(Interval span) const override {
        const double middle = (span.low + span.high) / 2;
        return span.width() > 1 ? static_cast<int>(middle) : middle;
    }

    void describe(Interval span, Section& section) const override {
        if (span.width() > 1) {
            const auto first = static_cast<int>(span.low), end = static_cast<int>(span.high);
            section.positions = {edges_[first], edges_[end]};
            std::copy_n(runs_.data() + std::ptrdiff_t{(first + end) / 2} * n(), n(),
                        section.uses.begin());
            return;
        }
        const int line = std::min(static_cast<int>(span.low), lines() - 1);
        const Line positions = {edges_[line], edges_[line + 1] - edges_[line]};
        const double from = span.low - line, to = span.high - line;
        section.positions = {positions.at(from), positions.at(to)};
        for (int i = 0; i < n(); ++i) {
            const Line& symbol = lines_[line * n() + i];
            section.uses[i] = Section::straight(symbol.at(from), symbol.at(to));
        }
    }

private:
    struct Line {
        double start, rise;
        double at(double t) const { return start + rise * t; }
    };
    /// How far each symbol may lie from its fitted line.
    using Strays = std::array<double, max_uses>;

    int lines() const { return static_cast<int>(edges_.size()) - 1; }

    /// A table is finite, so its search may go on for longer.
    int patience() const override { return most_patience; }

    /// The least-squares line of a run, from those of its halves.
    Strays fit(int first, int end) { // NOLINT(misc-no-recursion): it halves the run.
        if (end - first == 1) {
            return {};
        }
        const int middle = (first + end) / 2;
        const std::array<Strays, 2> strays = {fit(first, middle), fit(middle, end)};
        std::array<Section, 2> halves;
        describe({1.0 * first, 1.0 * middle}, halves[0]);
        describe({1.0 * middle, 1.0 * end}, halves[1]);
        const double left = halves[0].positions.width() / (edges_[end] - edges_[first]);
        const std::array<double, 2> share = {left, 1 - left}, t = {(left - 1) / 2, left / 2};
        Strays stray{};
        for (int i = 0; i < n(); ++i) {
            const Section::Use &a = halves[0].uses[i], &b = halves[1].uses[i];
            Section::Use& run = runs_[middle * n() + i];
            run.centre = share[0] * a.centre + share[1] * b.centre;
            run.slope = 6 * share[0] * share[1] * (b.centre - a.centre) +
                        share[0] * share[0] * a.slope + share[1] * share[1] * b.slope;
            run.box = {std::min(a.box.low, b.box.low), std::max(a.box.high, b.box.high)};
            for (int h = 0; h < 2; ++h) {
                const Section::Use& half = halves[h].uses[i];
                const double offset = half.centre - run.centre - run.slope * t[h];
                const double tilt = half.slope - run.slope * share[h];
                run.blur += share[h] * (half.blur + offset * offset + tilt * tilt / 12);
                stray[i] = std::max(stray[i], strays[h][i] + std::abs(offset) + std::abs(tilt) / 2);
            }
            run.blur = std::max(run.blur, spike_share * stray[i] * stray[i]);
        }
        return stray;
    }

    std::vector<double> edges_;      ///< The positions at which the lines meet.
    std::vector<Line> lines_;        ///< n for each line.
    std::vector<Section::Use> runs_; ///< n for each run.
};

} // namespace

MappingPtr make_mapping(const Curve& shape, const CodeParams& params, const Kernels& kernels) {
    check(shape, params.n);
    return mapping_along(std::make_unique<CurvePath>(shape, params), params, kernels);
}

std::vector<double> id_numbers(const Curve& shape) {
    std::vector<double> numbers = {-2, shape.warp};
    numbers.insert(numbers.end(), shape.samples.begin(), shape.samples.end());
    numbers.insert(numbers.end(), shape.symbols.begin(), shape.symbols.end());
    return numbers;
}

} // namespace jscc::detail
