// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <mutex>
#include <utility>

namespace gr::jscc {

/// An object shared by work() and the getters and setters. `->` holds a lock for the one call.
template <typename T> class guarded {
    class access {
    public:
        access(std::mutex& mutex, T& object) : d_lock(mutex), d_object(object) {}
        T* operator->() const { return &d_object; }

    private:
        std::lock_guard<std::mutex> d_lock;
        T& d_object;
    };

public:
    template <typename... Args>
    explicit guarded(Args&&... args) : d_object(std::forward<Args>(args)...) {}

    access operator->() const {
        // Waiting callers queue at the gate, or a busy work() would retake the lock for ever.
        const std::lock_guard gate(d_gate);
        return {d_mutex, d_object};
    }

private:
    mutable std::mutex d_gate, d_mutex;
    mutable T d_object;
};

} // namespace gr::jscc
