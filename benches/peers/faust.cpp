// Gives a Faust program the C interface that native.rs loads.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <faust/dsp/dsp.h>
#include <faust/gui/UI.h>
#include <faust/gui/meta.h>

<<includeIntrinsic>>
<<includeclass>>

extern "C" void *create(const float *, int, int) {
    auto *program = new mydsp;
    program->init(48000);
    return program;
}

extern "C" void run(void *program, float *input, float *output, int frames) {
    float *outputs[] = {output, output + frames};
    static_cast<mydsp *>(program)->compute(frames, &input, outputs);
}

extern "C" void destroy(void *program) { delete static_cast<mydsp *>(program); }
