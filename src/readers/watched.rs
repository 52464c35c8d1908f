//! Lets a job follow, and stop, a library that is reading a stream.

use std::io::{self, Read, Seek, SeekFrom};

use base::job::Job;

/// No read is longer than this, so that a slow disk still gives news.
const LONGEST: usize = 1 << 20;

/// Each byte that is read is a step of the job. Once the job is cancelled, reading fails.
#[derive(Clone)]
pub struct Watched<'a, R> {
    pub stream: R,
    pub job: &'a Job,
}

impl<R: Read> Read for Watched<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let room = buffer.len().min(LONGEST);
        let length = self.stream.read(&mut buffer[..room])?;
        self.job.advance(length).map_err(io::Error::other)?;
        Ok(length)
    }
}

impl<R: Seek> Seek for Watched<'_, R> {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.stream.seek(position)
    }
}
