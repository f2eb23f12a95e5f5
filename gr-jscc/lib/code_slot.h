// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <jscc/code.h>

#include <mutex>

namespace gr::jscc {

/// A code that another thread may replace. work() takes its own reference, so a setter never
/// waits for it and a call never sees two codes.
class code_slot {
public:
    explicit code_slot(::jscc::CodePtr code) : d_code(std::move(code)) {}

    ::jscc::CodePtr get() const {
        const std::lock_guard lock(d_mutex);
        return d_code;
    }

    void set(::jscc::CodePtr code) {
        const std::lock_guard lock(d_mutex);
        d_code = ::jscc::checked_code(std::move(code), d_code->n());
    }

private:
    mutable std::mutex d_mutex;
    ::jscc::CodePtr d_code;
};

} // namespace gr::jscc
