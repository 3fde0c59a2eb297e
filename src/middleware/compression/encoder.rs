//! The three compressors behind one face, and the spare ones that wait for the next reply.

use super::coding::Coding;
use flate2::{Compress, Compression, FlushCompress, Status};
use std::io::{self, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The least room for output that a compressor is given.
const ROOM: usize = 1024;

/// What is kept is worth more time than what is sent once.
#[derive(Clone, Copy)]
pub(super) enum Effort {
    Quick,
    Thorough,
}

/// What follows a piece of input.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Then {
    More,
    /// Everything so far must be readable from the output.
    Flush,
    End,
}

pub(super) enum Encoder {
    #[cfg(feature = "zstd")]
    Zstd(zstd_safe::CCtx<'static>),
    Gzip(Compress),
    /// `None` after its end, since it cannot be used again.
    Brotli(Option<Box<brotli::CompressorWriter<Vec<u8>>>>),
}

impl Encoder {
    pub(super) fn new(coding: Coding, effort: Effort) -> io::Result<Self> {
        let brotli = |level, window_log| {
            Self::Brotli(Some(brotli::CompressorWriter::new(Vec::new(), 4096, level, window_log).into()))
        };
        Ok(match (coding, effort) {
            // Browsers take a window of up to 8 MB (RFC 9659).
            #[cfg(feature = "zstd")]
            (Coding::Zstd, Effort::Quick) => Self::Zstd(zstd::new(1, 18)?),
            #[cfg(feature = "zstd")]
            (Coding::Zstd, Effort::Thorough) => Self::Zstd(zstd::new(15, 21)?),
            (Coding::Gzip, Effort::Quick) => Self::Gzip(Compress::new_gzip(Compression::new(2), 15)),
            (Coding::Gzip, Effort::Thorough) => Self::Gzip(Compress::new_gzip(Compression::best(), 15)),
            (Coding::Brotli, Effort::Quick) => brotli(4, 18),
            (Coding::Brotli, Effort::Thorough) => brotli(9, 21),
        })
    }

    fn coding(&self) -> Coding {
        match self {
            #[cfg(feature = "zstd")]
            Self::Zstd(_) => Coding::Zstd,
            Self::Gzip(_) => Coding::Gzip,
            Self::Brotli(_) => Coding::Brotli,
        }
    }

    pub(super) fn whole(&mut self, input: &[u8]) -> io::Result<Vec<u8>> {
        let mut output = Vec::with_capacity(input.len() / 2);
        self.write(input, Then::End, &mut output).map(|()| output)
    }

    pub(super) fn write(&mut self, input: &[u8], then: Then, output: &mut Vec<u8>) -> io::Result<()> {
        match self {
            #[cfg(feature = "zstd")]
            Self::Zstd(context) => zstd::write(context, input, then, output),
            Self::Gzip(context) => write_gzip(context, input, then, output),
            Self::Brotli(slot) => {
                let writer = slot.as_mut().ok_or(io::ErrorKind::BrokenPipe)?;
                writer.write_all(input)?;
                if then == Then::Flush {
                    writer.flush()?;
                }
                output.append(writer.get_mut());
                output.extend(
                    slot.take_if(|_| then == Then::End).map(|writer| writer.into_inner()).unwrap_or_default(),
                );
                Ok(())
            }
        }
    }
}

fn write_gzip(context: &mut Compress, mut input: &[u8], then: Then, output: &mut Vec<u8>) -> io::Result<()> {
    let flush = match then {
        Then::More => FlushCompress::None,
        Then::Flush => FlushCompress::Sync,
        Then::End => FlushCompress::Finish,
    };
    loop {
        output.reserve(ROOM);
        let before = context.total_in();
        let status = context.compress_vec(input, output, flush)?;
        input = &input[(context.total_in() - before) as usize..];
        let has_room_left = output.len() < output.capacity();
        if status == Status::StreamEnd || (then != Then::End && input.is_empty() && has_room_left) {
            return Ok(());
        }
    }
}

#[cfg(feature = "zstd")]
mod zstd {
    use super::{ROOM, Then};
    use std::io;
    use zstd_safe::zstd_sys::ZSTD_EndDirective::{ZSTD_e_continue, ZSTD_e_end, ZSTD_e_flush};
    use zstd_safe::{CCtx, CParameter, ErrorCode, InBuffer, OutBuffer};

    fn failure(code: ErrorCode) -> io::Error {
        io::Error::other(zstd_safe::get_error_name(code))
    }

    pub(super) fn new(level: i32, window_log: u32) -> io::Result<CCtx<'static>> {
        let mut context = CCtx::try_create().ok_or(io::ErrorKind::OutOfMemory)?;
        context.set_parameter(CParameter::CompressionLevel(level)).map_err(failure)?;
        context.set_parameter(CParameter::WindowLog(window_log)).map_err(failure)?;
        Ok(context)
    }

    pub(super) fn write(
        context: &mut CCtx<'_>,
        input: &[u8],
        then: Then,
        output: &mut Vec<u8>,
    ) -> io::Result<()> {
        let directive = match then {
            Then::More => ZSTD_e_continue,
            Then::Flush => ZSTD_e_flush,
            Then::End => ZSTD_e_end,
        };
        let mut rest = InBuffer::around(input);
        loop {
            output.reserve(ROOM);
            let written = output.len();
            let held = context
                .compress_stream2(&mut OutBuffer::around_pos(output, written), &mut rest, directive)
                .map_err(failure)?;
            if rest.pos() == input.len() && (then == Then::More || held == 0) {
                return Ok(());
            }
        }
    }
}

/// Encoders that have finished a reply. Setting one up costs more than compressing a small page.
pub(super) struct Spares {
    encoders: Mutex<Vec<Encoder>>,
    most: usize,
}

impl Spares {
    /// It keeps one of each reusable coding for each processor, at most.
    pub(super) fn new() -> Self {
        Self { encoders: Mutex::default(), most: std::thread::available_parallelism().map_or(1, usize::from) }
    }

    fn encoders(&self) -> MutexGuard<'_, Vec<Encoder>> {
        self.encoders.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn take(&self, coding: Coding) -> io::Result<Encoder> {
        let mut encoders = self.encoders();
        let spare = encoders
            .iter()
            .rposition(|encoder| encoder.coding() == coding)
            .map(|index| encoders.remove(index));
        drop(encoders);
        spare.map_or_else(|| Encoder::new(coding, Effort::Quick), Ok)
    }

    /// `encoder` must have reached its end.
    pub(super) fn keep(&self, mut encoder: Encoder) {
        match &mut encoder {
            #[cfg(feature = "zstd")]
            Encoder::Zstd(_) => {}
            Encoder::Gzip(context) => context.reset(),
            Encoder::Brotli(_) => return,
        }
        let mut encoders = self.encoders();
        if encoders.iter().filter(|spare| spare.coding() == encoder.coding()).count() < self.most {
            encoders.push(encoder);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Coding, Spares};

    #[test]
    fn a_burst_leaves_only_a_few_spares() {
        let spares = Spares::new();
        let burst: Vec<_> = (0..spares.most + 3).map(|_| spares.take(Coding::Gzip).unwrap()).collect();
        burst.into_iter().for_each(|encoder| spares.keep(encoder));
        assert_eq!(spares.encoders().len(), spares.most);
    }
}
