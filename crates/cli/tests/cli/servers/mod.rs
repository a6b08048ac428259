//! Shards on servers, which each test starts for itself on the loopback interface.

mod changing_input;
mod credentials;
mod mock;
mod oddities;
mod outages;
mod ranges;
mod retries;
mod stragglers;
mod traffic;
mod uploads;

use smalld_mock::Bytes;

use self::mock::Mock;
use crate::support::Place;

/// A set called `file` with each shard on a server of its own: even ones S3, odd ones WebDAV.
struct Cluster {
    place: Place,
    servers: Vec<Mock>,
    urls: Vec<String>,
    originals: Vec<Bytes>,
}

impl Cluster {
    fn new(count: usize, len: usize, flags: &str) -> Self {
        let (place, servers) = (Place::new(len), Vec::from_iter((0..count).map(|_| Mock::start())));
        let url = |(at, it): (usize, &Mock)| if at % 2 == 0 { it.s3("b/f") } else { it.dav("b/f") };
        let urls: Vec<_> = servers.iter().enumerate().map(url).collect();
        place.expect(0, &format!("encode file {flags} -o {}", urls.join(" -o ")));
        let mut cluster = Self { place, servers, urls, originals: Vec::new() };
        cluster.originals = (0..count).map(|shard| cluster.shard(shard).unwrap()).collect();
        cluster
    }

    /// 4+3 with 5 helpers, so one to spare, in 4 stripes.
    fn small() -> Self {
        Self::new(7, 400_000, "-k 4 -r 3 -d 5 --stripe-size 100KB")
    }

    fn all(&self) -> String {
        self.urls.join(" ")
    }

    fn shard(&self, shard: usize) -> Option<Bytes> {
        self.servers[shard].state().objects.files.get(&key(shard)).cloned()
    }

    fn delete(&self, shard: usize) {
        self.servers[shard].state().objects.files.remove(&key(shard)).unwrap();
    }

    #[track_caller]
    fn assert_pristine(&self) {
        for (shard, server) in self.servers.iter().enumerate() {
            assert!(self.shard(shard).as_ref() == Some(&self.originals[shard]), "shard {shard}");
            assert_eq!(server.names(), [key(shard)]);
        }
    }
}

fn key(shard: usize) -> String {
    format!("/b/f/file.{shard:02}.smalld")
}
