// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/rx/channel_estimator.h"

#include <cmath>
#include <limits>

namespace jscc::detail {
namespace {

/// In nats: the price of changing model. Lower follows a change sooner, and more often leaves the
/// still model for nothing.
constexpr float switch_cost = 7;
/// A slower model that starts again from the best one's state needs room to prove itself.
constexpr float slowing_cost = 2.5F;
/// Per knot and step of agility: of two models that predict about as well, the slower wins sooner.
constexpr float agility_cost = 0.02F;

/// A squared error of this many variances is a surprise; noise gives one in 20,000 knots.
constexpr float surprise = 10;
/// In nats: how rare an Event is taken to be.
constexpr float event_cost = 6;
/// Per nat of its size, a rise of the noise is this much rarer. Else a large one fits anything, and
/// can pass for a step that cut through a knot.
constexpr float rise_cost = 0.4F;

/// The noise is never taken as less than this share of the power, nor the power as less than this.
constexpr float least_noise = 1e-7F;
constexpr float least_power = 1e-12F;
/// Knots over which the power is averaged: half a second at 8 kHz.
constexpr float power_memory = 512;

/// The variance of the frequency that a fit leaves, in radians per slot, for unit noise.
constexpr float fitted_frequency = 1e-4F;

/// The squared error, over the squared gain, halfway to a quarter turn's.
constexpr float contradiction = 0.5F;

/// Smoothing leaves about this share of the filter's error variance.
constexpr float smoothing_gain = 0.5F;

float scatter_cost(const Knot& knot, float noise) {
    return knot.count > 1 ? (knot.count - 2) * (knot.scatter / noise + std::log(noise)) : 0;
}

} // namespace

ChannelEstimator::ChannelEstimator(float noise, float harmless)
    : harmless_(harmless), meter_(noise, frame_pilots / 2.0F) {
    steps_[0].bank = GainBank::blank(fitted_frequency * noise);
    for (int m = 0; m < gain_models; ++m) { // Until shown otherwise, the channel is still.
        steps_[0].bank.cost[m] = m == 0 ? 0 : switch_cost / 2;
    }
}

/// Runs the bank to knot `index` from the one before, and returns the least cost of that.
float ChannelEstimator::filter(std::uint64_t index, float noise, float leap, bool use) {
    Step& step = at(index);
    GainBank& bank = step.bank;
    bank.advance(at(index - 1).bank, step.knot, {noise, power_, leap, use});
    step.noise = noise;
    const int best = step.best =
        static_cast<int>(std::min_element(bank.cost.begin(), bank.cost.end()) - bank.cost.begin());
    const float least = bank.cost[best];
    step.replaced = 0;
    // A slower model that has fallen behind would take too long to catch up by itself.
    for (int m = 0; m < best; ++m) {
        if (bank.cost[m] - least > switch_cost) {
            step.replaced |= 1U << m;
            bank.cost[m] = least + slowing_cost;
            for (int i = 0; i < 3; ++i) {
                bank.re[i][m] = bank.re[i][best];
                bank.im[i][m] = bank.im[i][best];
            }
            for (PerModel& entry : bank.covariance) {
                entry[m] = entry[best];
            }
        }
    }
    for (int m = 0; m < gain_models; ++m) {
        const float behind = bank.cost[m] - least;
        bank.cost[m] =
            (behind < switch_cost ? behind : switch_cost) + agility_cost * static_cast<float>(m);
    }
    return least;
}

void ChannelEstimator::add(const Knot& knot) {
    Step& step = at(++newest_);
    step.knot = knot;
    step.event = Event::none;
    meter_.keep_above(std::max(coasting_floor_, least_noise * power_));
    if (newest_ == 1) {
        filter(newest_, noise(), 1 + std::norm(knot.mean), true);
        return;
    }
    if (suspects_ == 0) {
        filter(newest_, noise(), 0, true);
        const int model = at(newest_ - 1).best;
        if (std::norm(step.bank.error(model)) <
            surprise * (step.bank.spread[model] + harmless_ * power_)) {
            learn(step, model);
            return;
        }
    }
    filter(newest_, noise(), 0, false);
    if (++suspects_ > lag) {
        explain();
        suspects_ = 0;
    }
}

/// Filters the suspects as the story has them, and returns its cost.
float ChannelEstimator::tell(const Story& story, float raised_noise) {
    const std::uint64_t first = newest_ - lag;
    const float noise = story.events[0] == Event::noisier ? raised_noise : this->noise();
    const Complex expected = carry_forward(at(first - 1).best, at(first).knot.index,
                                           at(first - 1).bank.motion(at(first - 1).best))[0];
    float cost = story.penalty + rise_cost * std::log(noise / this->noise());
    for (int i = 0; i <= lag; ++i) {
        Step& step = at(first + i);
        const Knot& knot = step.knot;
        step.event = story.events[i];
        const float leap =
            step.event == Event::leap ? std::norm(at(newest_).knot.mean - expected) : 0;
        const bool use = i == 0 ? story.use_first : step.event == Event::none;
        cost += filter(first + i, noise, leap, use);
        if (use) {
            cost += scatter_cost(knot, noise);
        } else if (step.event == Event::dropout) {
            cost += std::norm(knot.mean) * knot.count / noise + std::log(noise / knot.count) +
                    scatter_cost(knot, noise);
        } else { // Anything of about its own size.
            cost += 1 + std::log(std::norm(knot.mean - expected) + noise) +
                    scatter_cost(knot, knot.scatter + noise);
        }
    }
    return cost;
}

void ChannelEstimator::explain() {
    constexpr Event none = Event::none;
    static constexpr std::array<Story, 7> stories = {{
        {{none, none, none}, true, 0},
        {{Event::click, none, none}, false, event_cost},
        {{Event::dropout, none, none}, false, event_cost},
        {{Event::dropout, Event::dropout, none}, false, event_cost},
        {{Event::leap, none, none}, true, event_cost},
        {{Event::leap, none, none}, false, event_cost + 2}, // The leap cut through the knot.
        {{Event::noisier, none, none}, true, event_cost},
    }};
    const std::uint64_t first = newest_ - lag;
    float squares = 0;
    float count = 0;
    for (std::uint64_t index = first; index <= newest_; ++index) {
        const Step& step = at(index);
        const float freedom = std::max(0.0F, step.knot.count - 2);
        squares += std::norm(step.bank.error(at(first - 1).best)) + freedom * step.knot.scatter;
        count += 1 + freedom;
    }
    const float raised = std::max(squares / count, noise());

    const Story* likeliest = stories.data();
    float least = std::numeric_limits<float>::infinity();
    for (const Story& story : stories) {
        if (const float cost = tell(story, raised); cost < least) {
            least = cost;
            likeliest = &story;
        }
    }
    tell(*likeliest, raised);
    if (likeliest->events[0] == Event::noisier) {
        meter_ = {raised, count};
        return;
    }
    for (std::uint64_t index = first; index <= newest_; ++index) {
        if (at(index).event == none) {
            learn(at(index), at(index).best);
        }
    }
}

void ChannelEstimator::learn(const Step& step, int model) {
    meter_.observe(std::norm(step.bank.error(model)) * step.bank.weight[model], 1);
    if (step.knot.count > 1) {
        meter_.observe(step.knot.scatter / noise(), step.knot.count - 2);
    }
    if (coasting_floor_ == 0) {
        power_count_ = std::min(power_count_ + 1, power_memory);
        const float power = std::norm(step.bank.motion(step.best)[0]);
        power_ = std::max(power_ + (power - power_) / power_count_, least_power);
    }
}

float ChannelEstimator::trust() const {
    const Step& step = at(newest_);
    return 1 - step.bank.pull[0][step.best];
}

bool ChannelEstimator::clear_ahead() const {
    bool clear = suspects_ == 0;
    for (std::uint64_t index = taken_ + 1; index <= newest_; ++index) {
        clear = clear && at(index).event == Event::none;
    }
    return clear;
}

/// Bryson and Frazier's smoother, which inverts nothing, back along the surviving models.
Motion ChannelEstimator::smoothed(std::uint64_t index, int& model) const {
    Motion adjoint{};
    for (std::uint64_t later = newest_; later > index; --later) {
        const GainBank& bank = at(later).bank;
        adjoint[0] += bank.error(model) * bank.weight[model] - bank.pull[0][model] * adjoint[0] -
                      bank.pull[1][model] * adjoint[1] - bank.pull[2][model] * adjoint[2];
        adjoint = carry_back(model, at(later).knot.index, adjoint);
        model = ((at(later - 1).replaced >> model) & 1U) != 0 ? at(later - 1).best : model;
    }
    const auto p = [&](int i) { return at(index).bank.covariance[i][model]; };
    Motion motion = at(index).bank.motion(model);
    motion[0] += p(0) * adjoint[0] + p(1) * adjoint[1] + p(2) * adjoint[2];
    motion[1] += p(1) * adjoint[0] + p(3) * adjoint[1] + p(4) * adjoint[2];
    return motion;
}

Stretch ChannelEstimator::take() {
    const std::uint64_t index = ++taken_;
    const Step& step = at(index);
    int model = at(newest_).best;
    // With its long memory, the still model gains nothing from two more knots.
    const bool still = model == 0 && step.best == 0 && step.event == Event::none && clear_ahead();
    Motion end = still ? step.bank.motion(0) : smoothed(index, model);
    const float variance = step.bank.covariance[0][model];

    const Motion start = index == 1 ? end : last_end_;
    last_end_ = end;
    if (step.knot.retune != 0) { // The stretch's data belongs to the frame before.
        end = retuned(end, -step.knot.retune, -knot_position(0) / slot_symbols);
    }
    const int predictor = at(index - 1).best;
    const Complex error = step.bank.error(predictor);
    const float spread = step.bank.spread[predictor];
    // In loud noise the ratio is judged as at 0 dB, so that a slip is soon certain.
    const float scale = std::clamp(std::norm(step.knot.mean - error), spread / 2, spread);
    const bool placed = step.bank.weight[model] != 0;
    return {step.knot.index,
            {start[0], end[0]},
            {start[1], end[1]},
            step.noise,
            placed ? smoothing_gain * variance : std::min(variance, step.noise),
            step.event,
            step.event == Event::leap ? 0 : (std::norm(step.knot.mean) - std::norm(error)) / scale,
            std::norm(error) > contradiction * std::norm(step.knot.mean - error)};
}

} // namespace jscc::detail
