// SPDX-License-Identifier: GPL-3.0-or-later
#include "codes/layered.h"

#include "codes/layered_posterior.h"
#include "codes/soft_layered.h"
#include "require.h"
#include "saturate.h"

#include <algorithm>
#include <cmath>

namespace jscc::detail {
namespace {

/// float holds every half-integer level, and twice it, exactly.
constexpr int max_levels = 1 << 22;

/// No product or sum in a kernel may overflow float.
constexpr double max_term = 1e36;

/// Samples of the source's own size are far from a limit this many times the scale.
constexpr double roomy = 8;
/// float holds the square of this, and of its inverse.
constexpr double max_root = 1e15;

void check(const CodeParams& params, const Layered& layered) {
    require(static_cast<int>(layered.stages.size()) < params.n,
            "a layered code needs fewer stages than n");
    for (const Stage& stage : layered.stages) {
        require_range("a stage's ratio", stage.ratio, 1e-3, 1e6);
        require_range("a stage's levels", stage.levels, 1, max_levels);
        require_range("a stage's spacing", stage.spacing, 1e-9, 1e6);
        require(&stage == layered.stages.data() || stage.levels >= stage.ratio,
                "an inner stage needs at least as many levels as its ratio");
    }
    const Tail& tail = layered.tail;
    require_range("the tail's gain", tail.gain, 1e-6, 1e20);
    require_range("the tail's outer_gain / gain", tail.outer_gain / tail.gain, 0.01, 100);
    require_range("the tail's reach", tail.reach, 1e-20, 1e4);
    require_range("the tail's knee", tail.knee, 0, tail.reach);
    require_range("the tail's shrink", tail.shrink, 1e-6, 10);
}

template <typename T> LayeredPlan<T> make_plan(const CodeParams& params) {
    const auto& layered = std::get<Layered>(params.mapping);
    check(params, layered);
    const Tail& tail = layered.tail;
    LayeredPlan<T> plan{};
    plan.n = params.n;
    plan.digits = static_cast<int>(layered.stages.size());
    plan.input_gain = T(1 / params.scale);
    plan.input_limit = T(params.limit);
    plan.output_limit = T(params.limit * params.scale);

    double weight = params.scale;
    double room = params.limit * params.scale;
    for (int i = 0; i < plan.digits; ++i) {
        const Stage& stage = layered.stages[i];
        weight /= stage.ratio;
        require(weight * stage.levels < max_term, "the stages' ratios are too small for float32");
        // A sample on the outermost boundary must not round to a level beyond it.
        const T within_levels = std::nextafter(T(stage.levels), T(0));
        const bool mid_rise = stage.levels % 2 == 0;
        const int highest = (stage.levels - 1) / 2;
        plan.digit[i] = {std::min(T(stage.ratio), within_levels),
                         mid_rise,
                         T((stage.levels - 1) / 2.0),
                         T(stage.spacing),
                         T(1 / stage.spacing),
                         T(weight),
                         mid_rise ? T(0) : T(0.5),
                         T(highest + 1 - stage.levels),
                         T(highest)};
        plan.halves += mid_rise ? T(weight / 2) : 0;
        const double largest = weight * (stage.levels - 1) / 2;
        room = i == 0 ? std::min(room, largest) : room - largest;
        if (i == 0) {
            plan.input_gain = T(stage.ratio / params.scale);
            plan.input_limit = std::min(T(params.limit * stage.ratio), within_levels / 2);
        }
    }

    room -= plan.digits == 0 ? 0 : weight * tail.reach;
    if (room > roomy * params.scale && room > 1 / max_root && room < max_root) {
        plan.tame_input = T(std::min(std::pow(plan.input_limit, 2), max_root * max_root));
        plan.tame_output = T(room * room);
    }
    plan.slope = T(tail.outer_gain);
    plan.bend = T(tail.gain - tail.outer_gain);
    plan.knee = T(tail.knee);
    const double per_sum = tail.shrink / (plan.n - plan.digits);
    const double steepest = weight * per_sum / std::min(tail.gain, tail.outer_gain);
    const double edge = tail_symbol(tail, tail.reach) / per_sum;
    require(steepest * std::max(edge, 1.0) < max_term, "the tail's gain is too small for float32");
    plan.back_slope = T(weight * per_sum / tail.outer_gain);
    plan.back_bend = T(weight * per_sum * (1 / tail.gain - 1 / tail.outer_gain));
    plan.back_edge = T(edge);
    plan.back_knee = T(tail.gain * tail.knee / per_sum);
    return plan;
}

CodeParams without_shrinking(CodeParams params) {
    std::get<Layered>(params.mapping).tail.shrink = 1;
    return params;
}

} // namespace

double tail_symbol(const Tail& tail, double remainder) {
    const double inner = saturate(remainder, tail.knee);
    return tail.gain * inner + tail.outer_gain * (remainder - inner);
}

double tail_remainder(const Tail& tail, double symbol) {
    const double inner = saturate(symbol, tail.gain * tail.knee);
    return saturate(inner / tail.gain + (symbol - inner) / tail.outer_gain, tail.reach);
}

LayeredMapping::LayeredMapping(const CodeParams& params, const Kernels& kernels)
    : k_(kernels), shape_(std::get<Layered>(params.mapping)), f32_(make_plan<float>(params)),
      f64_(make_plan<double>(params)), unshrunk_(make_plan<float>(without_shrinking(params))) {}

Evidence LayeredMapping::posterior(const SourceModel& source, const double* y,
                                   const double* variances) const {
    return layered_posterior(shape_, f32_.n, source, y, variances);
}

Interval LayeredMapping::clear_variances() const {
    return {0, layered_clear_variance(shape_, f32_.n)};
}

MappingPtr make_mapping(const Layered& shape, const CodeParams& params, const Kernels& kernels) {
    // Without digits, the conditional mean of a Gaussian source is the linear estimate.
    if (params.soft && (params.soft->prior != Prior::gaussian || !shape.stages.empty())) {
        return std::make_shared<MappingOf<SoftLayeredMapping>>(params, kernels);
    }
    return std::make_shared<MappingOf<LayeredMapping>>(params, kernels);
}

std::vector<double> id_numbers(const Layered& shape) {
    std::vector<double> numbers;
    for (const Stage& stage : shape.stages) {
        numbers.insert(numbers.end(), {stage.ratio, 1.0 * stage.levels, stage.spacing});
    }
    numbers.insert(numbers.end(), {shape.tail.gain, shape.tail.knee, shape.tail.outer_gain});
    return numbers;
}

} // namespace jscc::detail
