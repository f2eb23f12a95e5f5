// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <sstream>
#include <stdexcept>
#include <string>

namespace jscc::detail {

inline void require(bool condition, const std::string& message) {
    if (!condition) {
        throw std::invalid_argument(message);
    }
}

/// Refuses NaN too.
inline void require_range(const char* name, double value, double low, double high) {
    if (value >= low && value <= high) {
        return;
    }
    std::ostringstream message;
    message << name << " must be from " << low << " to " << high << ", not " << value;
    throw std::invalid_argument(message.str());
}

} // namespace jscc::detail
