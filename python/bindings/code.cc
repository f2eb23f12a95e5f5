// SPDX-License-Identifier: GPL-3.0-or-later
#include <jscc/code.h>

#include "buffers.h"

#include <pybind11/stl.h>

namespace jscc::python {
namespace {

double number(py::handle object, const char* name) { return object.attr(name).cast<double>(); }
int whole(py::handle object, const char* name) { return object.attr(name).cast<int>(); }

/// From the dataclasses of jscc/_params.py, which mirror params.h.
CodeParams to_params(py::handle source) {
    CodeParams params;
    params.n = whole(source, "n");
    params.scale = number(source, "scale");
    params.limit = number(source, "limit");
    params.envelope = number(source, "envelope");
    params.design_snr_db = number(source, "design_snr_db");
    const py::object mapping = source.attr("mapping");
    if (py::hasattr(mapping, "stages")) {
        Layered layered;
        for (const py::handle stage : mapping.attr("stages")) {
            layered.stages.push_back(
                {number(stage, "ratio"), whole(stage, "levels"), number(stage, "spacing")});
        }
        const py::object tail = mapping.attr("tail");
        layered.tail = {number(tail, "gain"), number(tail, "knee"), number(tail, "outer_gain"),
                        number(tail, "reach"), number(tail, "shrink")};
        params.mapping = layered;
    } else {
        params.mapping =
            Spiral{number(mapping, "gain"), number(mapping, "c"), number(mapping, "gamma")};
    }
    if (const py::object soft = source.attr("soft"); !soft.is_none()) {
        const auto name = soft.attr("prior").cast<std::string>();
        if (name != "gaussian" && name != "uniform" && name != "laplacian") {
            throw py::value_error(
                "the soft decoder's prior must be gaussian, uniform or laplacian");
        }
        const Prior prior = name == "gaussian"  ? Prior::gaussian
                            : name == "uniform" ? Prior::uniform
                                                : Prior::laplacian;
        params.soft = Soft{prior, number(soft, "noise_std")};
    }
    if (const py::object c = source.attr("compander"); !c.is_none()) {
        params.compander = Compander{number(c, "offset"), number(c, "emphasis"), whole(c, "lag"),
                                     number(c, "span"), number(c, "mu")};
    }
    return params;
}

template <bool Encode, typename T>
bool run_as(const Code& code, const View& in, const View& out, StreamState& state) {
    const std::size_t samples = (Encode ? in : out).size();
    if (!in.holds<T>() || !out.holds<T>() || (Encode ? out : in).size() != samples * code.n() ||
        in.overlaps(out)) {
        return false;
    }
    const T* from = in.data<T>();
    T* to = out.data<T>();
    const py::gil_scoped_release unlocked;
    if constexpr (Encode) {
        code.encode(from, samples, to, state);
    } else {
        code.decode(from, samples, to, state);
    }
    return true;
}

/// False, with nothing written, unless the arrays can be used as they are. Python then converts
/// them or explains, so the usual call pays for no checks there.
template <bool Encode>
bool run(const Code& code, py::handle input, py::handle output, py::handle state) {
    const View in(input, false);
    const View out(output, true);
    StreamState at_rest;
    StreamState& used = state.is_none() ? at_rest : state.cast<StreamState&>();
    return run_as<Encode, float>(code, in, out, used) ||
           run_as<Encode, double>(code, in, out, used);
}

} // namespace

void bind_code(py::module_& module) {
    module.def("simd_targets", simd_targets);
    py::class_<StreamState>(module, "StreamState")
        .def(py::init<>())
        .def_readonly("overloads", &StreamState::overloads);
    py::class_<Code, std::shared_ptr<Code>>(module, "Code")
        .def(py::init([](py::handle params, const std::string& target) {
                 return std::make_shared<Code>(to_params(params), target);
             }),
             py::arg("params"), py::arg("simd_target") = "")
        .def_property_readonly("id", &Code::id)
        .def("encode", run<true>)
        .def("decode", run<false>);
}

} // namespace jscc::python
