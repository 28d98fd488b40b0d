// Gives a Faust program the C interface that native.rs loads.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <faust/dsp/dsp.h>
#include <faust/gui/MapUI.h>
#include <faust/gui/meta.h>

<<includeIntrinsic>>
<<includeclass>>

struct Instance {
    mydsp program;
    MapUI sliders;
};

extern "C" void *create(const float *, int, int) {
    auto *instance = new Instance;
    instance->program.init(48000);
    instance->program.buildUserInterface(&instance->sliders);
    return instance;
}

extern "C" float *slider(void *instance, const char *name) {
    return static_cast<Instance *>(instance)->sliders.getParamZone(name);
}

extern "C" void run(void *instance, float *input, float *output, int frames) {
    float *outputs[] = {output, output + frames};
    static_cast<Instance *>(instance)->program.compute(frames, &input, outputs);
}

extern "C" void destroy(void *instance) { delete static_cast<Instance *>(instance); }
