// SPDX-License-Identifier: GPL-3.0-or-later
// A SoapySDR driver, "jscctest", whose air is a file of cf32 samples.
//
//   path=FILE      Transmitting writes it, and FILE.tuning with the frequency, rate and gain.
//                  Receiving plays it as tuned, with noise and a DC spike, then noise alone.
//   rate=HZ        The one sample rate on offer. Without it: 250k, 1M, and 2M to 10M.
//   error=HZ       The receiver's tuning error.
//   speed=X        How much faster than real time the clock runs.
//   overflow=N     At sample N, report an overflow and lose 5000 samples.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <chrono>
#include <complex>
#include <filesystem>
#include <fstream>
#include <random>
#include <thread>

namespace {

using Sample = std::complex<float>;
using Clock = std::chrono::steady_clock;

class FileDevice : public SoapySDR::Device {
public:
    explicit FileDevice(const SoapySDR::Kwargs& args) : args_(args) {
        if (args.count("path") == 0 ||
            !std::filesystem::is_directory(std::filesystem::path(args.at("path")).parent_path())) {
            throw std::runtime_error("no such device");
        }
    }

    size_t getNumChannels(int) const override { return 1; }
    std::vector<std::string> listAntennas(int, size_t) const override { return {"RX", "TX/RX"}; }

    SoapySDR::RangeList getSampleRateRange(int, size_t) const override {
        if (const double rate = number("rate", 0); rate != 0) {
            return {{rate, rate}};
        }
        return {{250e3, 250e3}, {1e6, 1e6}, {2e6, 10e6}};
    }
    void setSampleRate(int, size_t, double rate) override { rate_ = rate; }
    double getSampleRate(int, size_t) const override { return rate_; }

    SoapySDR::RangeList getFrequencyRange(int, size_t) const override { return {{50e6, 2e9}}; }
    void setFrequency(int, size_t, double hz, const SoapySDR::Kwargs&) override { centre_ = hz; }
    double getFrequency(int, size_t) const override { return centre_; }

    SoapySDR::Range getGainRange(int, size_t) const override { return {-10, 50}; }
    void setGain(int, size_t, double db) override { gain_ = db; }

    SoapySDR::Stream* setupStream(int direction, const std::string&, const std::vector<size_t>&,
                                  const SoapySDR::Kwargs&) override {
        const std::string path = args_.at("path");
        if (direction == SOAPY_SDR_TX) {
            file_.open(path, std::ios::binary | std::ios::out);
            std::ofstream(path + ".tuning")
                << std::fixed << centre_ << ' ' << rate_ << ' ' << gain_;
        } else {
            file_.open(path, std::ios::binary | std::ios::in);
            std::ifstream(path + ".tuning") >> air_centre_;
        }
        start_ = Clock::now();
        return reinterpret_cast<SoapySDR::Stream*>(this);
    }
    void closeStream(SoapySDR::Stream*) override { file_.close(); }
    size_t getStreamMTU(SoapySDR::Stream*) const override { return 4096; }

    int writeStream(SoapySDR::Stream*, const void* const* buffers, size_t count, int&, long long,
                    long) override {
        count = std::min<size_t>(count, 4096);
        file_.write(static_cast<const char*>(buffers[0]), count * sizeof(Sample));
        pace(count);
        return static_cast<int>(count);
    }

    int readStream(SoapySDR::Stream*, void* const* buffers, size_t count, int&, long long&,
                   long) override {
        if (!overflowed_ && position_ >= number("overflow", 1e18)) {
            overflowed_ = true;
            file_.ignore(5000 * sizeof(Sample));
            pace(5000);
            return SOAPY_SDR_OVERFLOW;
        }
        count = std::min<size_t>(count, 4096);
        auto* samples = static_cast<Sample*>(buffers[0]);
        std::fill_n(samples, count, Sample());
        file_.read(reinterpret_cast<char*>(samples), count * sizeof(Sample));
        const double step = 2 * M_PI * (air_centre_ - centre_ - number("error", 0)) / rate_;
        std::complex<double> phasor = std::polar(1.0, step * position_);
        const std::complex<double> turn = std::polar(1.0, step);
        for (size_t k = 0; k < count; ++k, phasor *= turn) {
            samples[k] =
                samples[k] * Sample(phasor) + Sample(0.5F + noise_(random_), noise_(random_));
        }
        pace(count);
        return static_cast<int>(count);
    }

private:
    double number(const char* key, double otherwise) const {
        return args_.count(key) != 0 ? std::stod(args_.at(key)) : otherwise;
    }

    void pace(size_t count) {
        position_ += count;
        std::this_thread::sleep_until(
            start_ + std::chrono::duration<double>(position_ / rate_ / number("speed", 1)));
    }

    SoapySDR::Kwargs args_;
    std::fstream file_;
    double rate_ = 1e6, centre_ = 0, air_centre_ = 0, gain_ = 50, position_ = 0;
    bool overflowed_ = false;
    Clock::time_point start_;
    std::minstd_rand random_;
    std::uniform_real_distribution<float> noise_{-0.02F, 0.02F};
};

const SoapySDR::Registry registration(
    "jscctest", [](const SoapySDR::Kwargs& args) { return SoapySDR::KwargsList{args}; },
    [](const SoapySDR::Kwargs& args) -> SoapySDR::Device* { return new FileDevice(args); },
    SOAPY_SDR_ABI_VERSION);

} // namespace
