// Gives zita-convolver the C interface that native.rs loads.
#include <algorithm>
#include <unistd.h>
#include <zita-convolver.h>

extern "C" void *create(float *taps, int count, int frames) {
    auto *convolver = new Convproc;
    convolver->set_options(Convproc::OPT_FFTW_MEASURE | Convproc::OPT_VECTOR_MODE);
    // A first partition as long as a call gives no latency.
    convolver->configure(1, 1, count, frames, frames, Convproc::MAXPART, 1.0f);
    convolver->impdata_create(0, 0, 1, taps, 0, count);
    convolver->start_process(0, SCHED_OTHER);
    // Its threads must be waiting before the first call.
    usleep(200000);
    return convolver;
}

extern "C" void run(void *handle, float *input, float *output, int frames) {
    auto *convolver = static_cast<Convproc *>(handle);
    std::copy_n(input, frames, convolver->inpdata(0));
    convolver->process(true);
    std::copy_n(convolver->outdata(0), frames, output);
}

extern "C" void destroy(void *handle) { delete static_cast<Convproc *>(handle); }
