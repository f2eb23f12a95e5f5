// SPDX-License-Identifier: GPL-3.0-or-later
#include <jscc/code.h>

#include "codes/compander.h"
#include "codes/layered.h"
#include "codes/mapping.h"
#include "codes/soft_layered.h"
#include "codes/spiral.h"
#include "require.h"

#include <algorithm>
#include <cstring>

namespace jscc {
namespace {

using namespace detail;

void check(const CodeParams& params) {
    require_range("n", params.n, 1, max_uses);
    require_range("scale", params.scale, 1e-20, 1e20);
    require_range("limit", params.limit, 0.1, 1e3);
    require_range("envelope", params.envelope, 1e-3, 1e4);
    require_range("design_snr_db", params.design_snr_db, -300, 300);
    if (params.soft) {
        require_range("noise_std", params.soft->noise_std, 1e-6, 100);
    }
    if (params.compander) {
        Companding::check(*params.compander, params.scale);
        require(params.limit == 1, "a code with a compander needs limit = 1");
    }
}

std::shared_ptr<const Mapping> make_mapping(CodeParams params, const Kernels& kernels) {
    if (params.compander) {
        params.scale = 1; // The compander has divided by it.
    }
    if (std::holds_alternative<Spiral>(params.mapping)) {
        return std::make_shared<MappingOf<SpiralMapping>>(params, kernels);
    }
    // Without digits, the conditional mean of a Gaussian source is the linear estimate.
    if (params.soft && (params.soft->prior != Prior::gaussian ||
                        !std::get<Layered>(params.mapping).stages.empty())) {
        return std::make_shared<MappingOf<SoftLayeredMapping>>(params, kernels);
    }
    return std::make_shared<MappingOf<LayeredMapping>>(params, kernels);
}

/// Part of the air format: FNV-1a over the encoder's parameters as little-endian float32,
/// which hides last-digit differences between maths libraries.
std::uint32_t fingerprint(const CodeParams& params) {
    std::uint32_t hash = 2166136261U;
    const auto add = [&hash](std::initializer_list<double> values) {
        for (const double value : values) {
            const float rounded = static_cast<float>(value) + 0.0F; // -0 becomes 0.
            std::uint32_t bits = 0;
            std::memcpy(&bits, &rounded, sizeof bits);
            for (int byte = 0; byte < 4; ++byte) {
                hash = (hash ^ ((bits >> (8 * byte)) & 0xFFU)) * 16777619U;
            }
        }
    };
    add({1.0 * params.n, params.scale});
    if (const auto* layered = std::get_if<Layered>(&params.mapping)) {
        for (const Stage& stage : layered->stages) {
            add({stage.ratio, 1.0 * stage.levels, stage.spacing});
        }
        add({layered->tail.gain, layered->tail.knee, layered->tail.outer_gain});
    } else {
        const auto& spiral = std::get<Spiral>(params.mapping);
        add({-1, spiral.gain, spiral.c, spiral.gamma});
    }
    if (const auto& c = params.compander) {
        add({c->offset, c->emphasis, 1.0 * c->lag, c->span, c->mu});
    }
    return hash ^ (hash >> 16);
}

} // namespace

Code::Code(CodeParams params, const std::string& simd_target)
    : params_(std::move(params)), kernels_(&find_kernels(simd_target)) {
    check(params_);
    mapping_ = make_mapping(params_, *kernels_);
    id_ = fingerprint(params_);
}

CodePtr checked_code(CodePtr code, int n) {
    require(code != nullptr, "the code is null");
    require(n == 0 || code->n() == n, "n is fixed at " + std::to_string(n) +
                                          " and the new code has n = " + std::to_string(code->n()) +
                                          "; make a new block for another n");
    return code;
}

template <typename T>
void Code::encode(const T* samples, std::size_t count, T* symbols, StreamState& state) const {
    if (!params_.compander) {
        mapping_->encode(samples, count, symbols);
        return;
    }
    const Companding companding(*params_.compander, params_.scale, *kernels_);
    std::array<T, Companding::batch> unit;
    for (std::size_t done = 0; done < count; done += unit.size()) {
        const std::size_t size = std::min(count - done, unit.size());
        companding.compress(samples + done, size, unit.data(), state);
        mapping_->encode(unit.data(), size, symbols + done * n());
    }
}

template <typename T>
void Code::decode(const T* symbols, std::size_t count, T* samples, StreamState& state) const {
    mapping_->decode(symbols, count, samples);
    if (params_.compander) {
        const Companding companding(*params_.compander, params_.scale, *kernels_);
        for (std::size_t done = 0; done < count; done += Companding::batch) {
            companding.expand(samples + done, std::min(count - done, Companding::batch), state);
        }
    }
}

template void Code::encode(const float*, std::size_t, float*, StreamState&) const;
template void Code::encode(const double*, std::size_t, double*, StreamState&) const;
template void Code::decode(const float*, std::size_t, float*, StreamState&) const;
template void Code::decode(const double*, std::size_t, double*, StreamState&) const;

} // namespace jscc
