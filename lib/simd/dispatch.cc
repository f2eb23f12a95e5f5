// SPDX-License-Identifier: GPL-3.0-or-later
#include <jscc/code.h>

#include "simd/kernels.h"

#include <algorithm>
#include <cstdlib>
#include <stdexcept>

namespace jscc {
namespace detail {
namespace {

using KernelList = std::vector<const Kernels*>;

KernelList::const_iterator named(const KernelList& list, std::string_view name) {
    std::string known;
    for (auto entry = list.begin(); entry != list.end(); ++entry) {
        if (name == (*entry)->name) {
            return entry;
        }
        known += std::string(known.empty() ? "" : ", ") + (*entry)->name;
    }
    throw std::invalid_argument("no SIMD target '" + std::string(name) +
                                "' here; JSCC_SIMD may be one of " + known);
}

KernelList discover() {
    KernelList list;
#ifdef JSCC_HAVE_HIGHWAY
    list = highway_kernels();
#endif
    list.push_back(&reference_kernels());
    const char* wanted = std::getenv("JSCC_SIMD");
    if (wanted != nullptr && *wanted != '\0') {
        const auto chosen = list.begin() + (named(list, wanted) - list.cbegin());
        std::rotate(list.begin(), chosen, chosen + 1);
    }
    return list;
}

const KernelList& available() {
    static const KernelList list = discover();
    return list;
}

} // namespace

const Kernels& find_kernels(std::string_view name) {
    return name.empty() ? *available().front() : **named(available(), name);
}

} // namespace detail

std::vector<std::string> simd_targets() {
    std::vector<std::string> names;
    for (const detail::Kernels* kernels : detail::available()) {
        names.emplace_back(kernels->name);
    }
    return names;
}

} // namespace jscc
