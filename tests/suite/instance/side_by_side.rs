//! Dozens of instances at once.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Barrier, mpsc};
use std::thread;

use velour::{AudioProcessor, Compiler, Controller};

use super::{block, settled_level, start};
use crate::support::*;

const THREADS: usize = 6;
const PER_THREAD: usize = 8;
const BLOCKS: usize = 24;

/// One of several patches, at one of several rates, with a course of changes of its own.
struct Track {
    index: usize,
    controller: Controller,
    processor: AudioProcessor,
    played: Vec<f32>,
}

impl Track {
    fn new(index: usize) -> Self {
        let name = ["hall", "plate", "room", "chamber", "fdn"][index % 5];
        let mut compiler = Compiler::new();
        compiler.rate_hz([44_100, 48_000, 96_000][index % 3]);
        let mut controller =
            compiler.load_file(repository(&format!("patches/{name}.vel"))).unwrap();
        controller.watch();
        let processor = controller.activate_with_channels(1, 2).unwrap();
        Self { index, controller, processor, played: Vec::new() }
    }

    fn step(&mut self, step: usize) {
        match (step + self.index) % 16 {
            0 => self.controller.set_position("decay", (self.index % 7) as f64 / 7.0).unwrap(),
            5 => assert!(self.controller.load_str("wet =").is_err()),
            9 => self.controller.reload().unwrap(),
            _ => {}
        }
        self.controller.update();
        let input = noise((self.index * BLOCKS + step) as i64, 300 + 7 * self.index);
        self.played.extend(block(&mut self.processor, &input));
    }
}

#[test]
fn each_of_48_instances_on_six_threads_gives_the_bits_that_it_gives_alone() {
    let barrier = Barrier::new(THREADS);
    let on_one_thread = |first: usize| {
        barrier.wait();
        let mut tracks: Vec<Track> = (first..first + PER_THREAD).map(Track::new).collect();
        (0..BLOCKS).for_each(|step| tracks.iter_mut().for_each(|track| track.step(step)));
        tracks
    };
    let together: Vec<Track> = thread::scope(|scope| {
        let spawn = |thread| scope.spawn(move || on_one_thread(thread * PER_THREAD));
        let threads: Vec<_> = (0..THREADS).map(spawn).collect();
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    });
    for track in together {
        let mut alone = Track::new(track.index);
        (0..BLOCKS).for_each(|step| alone.step(step));
        assert!(alone.played == track.played && alone.played.iter().any(|&sample| sample != 0.0));
    }
}

#[test]
fn a_free_running_audio_thread_follows_its_controller_with_no_allocation() {
    let (mut controller, mut processor) = start(&mono("param g = 0\nwet = dry -> delay(1ms) * g"));
    let (is_over, (started, has_started)) = (AtomicBool::new(false), mpsc::channel());
    thread::scope(|scope| {
        scope.spawn(|| {
            started.send(()).unwrap();
            while !is_over.load(Relaxed) {
                assert!(
                    block(&mut processor, &[1.0; 64]).iter().all(|wet| (0.0..=300.0).contains(wet))
                );
            }
        });
        has_started.recv().unwrap();
        for g in 1..=300 {
            controller.set_number("g", g.into()).unwrap();
            controller.update();
        }
        is_over.store(true, Relaxed);
    });
    assert_eq!(settled_level(&mut controller, &mut processor), 300.0);
}
