// SPDX-License-Identifier: GPL-3.0-or-later
// A line wound on a flat torus. No table of chords would keep its envelope constant.
#include "codes/path.h"
#include "codes/prior.h"
#include "require.h"

#include <algorithm>
#include <cstdint>

namespace jscc::detail {
namespace {

constexpr double radius = sqrt2;

/// A double then still gives the phase to a microradian.
constexpr double max_turns = 1e9;

constexpr int depths = 64;

/// An arc about the angle 0.
struct Arc {
    double centre, slope, blur;
    /// Its box: the middle and half the depth along the radius, and half the breadth across it.
    double middle, depth, breadth;
    bool closed;
};

/// From -half to +half radians.
Arc arc_of(double half) {
    if (half >= pi) {
        return {0, 0, radius * radius / 2, 0, radius, radius, true};
    }
    const double mean = std::sin(half) / half;
    // The closed forms cancel for short arcs, where the series' first terms are exact enough.
    const bool is_short = half < 0.02;
    const double slope =
        is_short ? 2 * half * (1 - half * half / 10) : 6 * (mean - std::cos(half)) / half;
    const double rest = is_short ? std::pow(half, 4) / 45 : 1 - mean * mean - slope * slope / 12;
    const double inner = std::cos(half);
    return {radius * mean,
            radius * slope,
            radius * radius * rest / 2,
            radius * (1 + inner) / 2,
            radius * (1 - inner) / 2,
            radius * std::sin(std::min(half, pi / 2)),
            false};
}

/// A span is of positions, and splits in the middle. So all arcs at one depth have one shape.
class TorusPath final : public Path {
public:
    TorusPath(const Torus& torus, const CodeParams& params)
        : Path(params, torus.warp), turns_(torus.turns) {
        for (int k = 0; k < spokes; ++k) {
            spokes_[k] = {std::cos(2 * pi * k / spokes), std::sin(2 * pi * k / spokes)};
        }
        for (int depth = 0; depth < depths; ++depth) {
            for (const double turns : turns_) {
                arcs_.push_back(arc_of(std::ldexp(pi * turns, -depth)));
            }
        }
    }

    void point(double position, double* x) const override {
        for (const double turns : turns_) {
            const Phasor at = phasor(position, turns);
            *x++ = radius * at.cosine;
            *x++ = radius * at.sine;
        }
    }

    Interval whole() const override { return {0, 1}; }
    double split(Interval span) const override { return (span.low + span.high) / 2; }

    void describe(Interval span, Section& section) const override {
        section.positions = span;
        const Arc* arc = &arcs_[std::min(halvings(span), depths - 1) * turns_.size()];
        for (std::size_t k = 0; k < turns_.size(); ++k, ++arc) {
            const auto use = [arc](double outward, double onward) -> Section::Use {
                const double middle = arc->middle * outward;
                const double half =
                    arc->depth * std::abs(outward) + arc->breadth * std::abs(onward);
                return {arc->centre * outward,
                        arc->slope * onward,
                        arc->blur,
                        {middle - half, middle + half}};
            };
            const Phasor at = arc->closed ? Phasor{1, 0} : phasor(split(span), turns_[k]);
            section.uses[2 * k] = use(at.cosine, -at.sine);
            section.uses[2 * k + 1] = use(at.sine, at.cosine);
        }
    }

    /// No section of it is straight, so it takes more of them.
    int patience() const override { return 2 * Path::patience(); }

private:
    struct Phasor {
        double cosine, sine;
    };
    static constexpr int spokes = 256;

    /// The nearest spoke, turned by a series: as exact as the library's, and several times quicker.
    Phasor phasor(double position, double turns) const {
        const double phase = turns * (position - 0.5) * spokes;
        const auto nearest = static_cast<std::int64_t>(phase + std::copysign(0.5, phase));
        const Phasor& spoke = spokes_[static_cast<std::uint64_t>(nearest) % spokes];
        const double a = (phase - static_cast<double>(nearest)) * (2 * pi / spokes), a2 = a * a;
        const double cosine = 1 - a2 * (0.5 - a2 * (1.0 / 24 - a2 * (1.0 / 720)));
        const double sine = a * (1 - a2 * (1.0 / 6 - a2 * (1.0 / 120)));
        return {spoke.cosine * cosine - spoke.sine * sine,
                spoke.sine * cosine + spoke.cosine * sine};
    }

    std::array<Phasor, spokes> spokes_{};
    std::vector<double> turns_;
    std::vector<Arc> arcs_; ///< For each depth, one for each circle.
};

} // namespace

MappingPtr make_mapping(const Torus& shape, const CodeParams& params, const Kernels& kernels) {
    require(2 * shape.turns.size() == static_cast<std::size_t>(params.n),
            "the torus needs an even n, and n / 2 numbers of turns");
    for (const double turns : shape.turns) {
        require_range("each of the torus's turns", turns, 1e-3, max_turns);
    }
    require_range("the torus's warp", shape.warp, 1, 16);
    return mapping_along(std::make_unique<TorusPath>(shape, params), params, kernels);
}

std::vector<double> id_numbers(const Torus& shape) {
    std::vector<double> numbers = {-5, shape.warp};
    for (const double turns : shape.turns) { // Among many turns, float32 would lose a whole one.
        numbers.insert(numbers.end(), {turns, turns - static_cast<float>(turns)});
    }
    return numbers;
}

} // namespace jscc::detail
