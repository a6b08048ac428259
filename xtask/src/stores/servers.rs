//! Real servers on the loopback interface, one process for each location.

use std::{
    fs,
    net::{TcpListener, TcpStream},
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    time::Duration,
};

use anyhow::{Context, Result, ensure};
use xshell::{Cmd, Shell, cmd};

const DEBIAN_PACKAGES: [&str; 6] =
    ["nginx-light", "libnginx-mod-http-dav-ext", "python3-venv", "curl", "openssl", "time"];

/// moto's own launcher does not log the size of its answers, so gunicorn serves it.
const PYTHON_PACKAGES: [&str; 4] =
    ["moto[s3]==5.2.7", "flask==3.1.*", "flask-cors==6.*", "gunicorn==23.*"];

/// For the test servers only, which accept any.
pub const KEYS: [(&str, &str); 2] =
    [("AWS_ACCESS_KEY_ID", "testing"), ("AWS_SECRET_ACCESS_KEY", "testing")];

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    WebDav,
    WebDavOverTls,
    S3,
}

/// What is needed to start servers.
pub struct Kit {
    gunicorn: PathBuf,
    pub certificate: PathBuf,
    key: PathBuf,
}

impl Kit {
    /// Installs the servers if need be. The certificate goes into `folder`.
    pub fn prepare(shell: &Shell, folder: &Path) -> Result<Self> {
        cmd!(shell, ".ci/install {DEBIAN_PACKAGES...}").run()?;
        let python = crate::target_folder(shell)?.join("moto");
        let (stamp, wanted) = (python.join("installed"), PYTHON_PACKAGES.join(" "));
        if !fs::read_to_string(&stamp).is_ok_and(|installed| installed == wanted) {
            cmd!(shell, "python3 -m venv --clear {python}").run()?;
            cmd!(shell, "{python}/bin/pip install --quiet --no-compile {PYTHON_PACKAGES...}")
                .run()?;
            fs::write(stamp, wanted)?;
        }
        let (certificate, key) = (folder.join("certificate.pem"), folder.join("key.pem"));
        cmd!(shell, "openssl req -x509 -newkey rsa:2048 -nodes -keyout {key} -out {certificate}")
            .args(["-subj", "/CN=127.0.0.1", "-addext", "subjectAltName=IP:127.0.0.1"])
            .args(["-addext", "basicConstraints=critical,CA:FALSE"])
            .quiet()
            .ignore_stderr()
            .run()?;
        Ok(Self { gunicorn: python.join("bin/gunicorn"), certificate, key })
    }

    fn nginx(&self, kind: Kind, port: u16, folder: &Path) -> Result<Command> {
        let (certificate, key) = (self.certificate.display(), self.key.display());
        let tls = if kind == Kind::WebDavOverTls { "ssl" } else { "" };
        let settings = format!(
            "load_module /usr/lib/nginx/modules/ngx_http_dav_ext_module.so;
            daemon off; master_process off; pid pid; events {{}}
            http {{
                log_format sent '$body_bytes_sent'; access_log log sent;
                client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp;
                uwsgi_temp_path tmp; scgi_temp_path tmp;
                server {{
                    listen 127.0.0.1:{port} {tls}; root .; client_max_body_size 0;
                    ssl_certificate {certificate}; ssl_certificate_key {key};
                    dav_methods PUT DELETE MKCOL MOVE; dav_ext_methods PROPFIND;
                }}
            }}"
        );
        fs::write(folder.join("nginx.conf"), settings)?;
        let mut command = Command::new("/usr/sbin/nginx");
        command.arg("-p").arg(folder).args(["-c", "nginx.conf"]);
        Ok(command)
    }

    fn moto(&self, port: u16) -> Command {
        let mut command = Command::new(&self.gunicorn);
        command.args(["--bind", &format!("127.0.0.1:{port}"), "--threads", "2"]);
        command.args(["--access-logfile", "log", "--access-logformat", "%(B)s"]);
        command.arg("moto.server:create_backend_app('s3')");
        command
    }
}

/// It is stopped when it is dropped.
pub struct Server {
    kind: Kind,
    port: u16,
    folder: PathBuf,
    certificate: PathBuf,
    process: Child,
    /// The lines of the log that have been counted.
    counted: usize,
}

impl Server {
    pub fn start(kit: &Kit, kind: Kind, folder: PathBuf) -> Result<Self> {
        fs::create_dir(&folder)?;
        let port = TcpListener::bind("127.0.0.1:0")?.local_addr()?.port();
        let mut command =
            if kind == Kind::S3 { kit.moto(port) } else { kit.nginx(kind, port, &folder)? };
        let errors = fs::File::create(folder.join("errors"))?;
        let process = command.current_dir(&folder).stdout(Stdio::null()).stderr(errors).spawn()?;
        let certificate = kit.certificate.clone();
        let server = Self { kind, port, folder, certificate, process, counted: 0 };
        let is_up = || {
            std::thread::sleep(Duration::from_millis(20));
            TcpStream::connect(("127.0.0.1", port)).is_ok()
        };
        let errors = || fs::read_to_string(server.folder.join("errors")).unwrap_or_default();
        ensure!((0..1500).any(|_| is_up()), "a server did not start: {}", errors());
        Ok(server)
    }

    pub fn create_bucket(&self, shell: &Shell) -> Result<()> {
        if self.kind == Kind::S3 {
            self.curl(shell, "PUT", "").ignore_stdout().run()?;
        }
        Ok(())
    }

    /// As smalld takes it.
    pub fn location(&self) -> String {
        match self.kind {
            Kind::S3 => format!("s3://shards/set?endpoint={}", self.origin()),
            _ => format!("{}/shards/set", self.origin()),
        }
    }

    /// A request by a client that is not ours, for `path` below the bucket or the top folder.
    pub fn curl<'a>(&self, shell: &'a Shell, method: &str, path: &str) -> Cmd<'a> {
        let (url, keys) =
            (format!("{}/shards{path}", self.origin()), KEYS.map(|it| it.1).join(":"));
        cmd!(shell, "curl --silent --show-error --fail --noproxy 127.0.0.1 -X {method} {url}")
            .args(["--aws-sigv4", "aws:amz:us-east-1:s3", "--user", &keys, "--cacert"])
            .arg(&self.certificate)
            .quiet()
    }

    /// The size of each answer that its log has gained since the last call.
    pub fn take_log(&mut self) -> Result<Vec<u64>> {
        let log = fs::read_to_string(self.folder.join("log"))?;
        let lines =
            log.split_inclusive('\n').skip(self.counted).filter_map(|it| it.strip_suffix('\n'));
        let sizes = lines.map(|line| line.parse().with_context(|| format!("log line {line:?}")));
        sizes.collect::<Result<Vec<_>>>().inspect(|sizes| self.counted += sizes.len())
    }

    pub fn stop(&mut self) {
        if matches!(self.process.try_wait(), Ok(None)) {
            // Unlike SIGKILL, this lets gunicorn stop its worker.
            let _ = Command::new("sh")
                .args(["-c", &format!("kill -INT {}", self.process.id())])
                .status();
            let _ = self.process.wait();
        }
    }

    fn origin(&self) -> String {
        let scheme = if self.kind == Kind::WebDavOverTls { "https" } else { "http" };
        format!("{scheme}://127.0.0.1:{}", self.port)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.stop();
    }
}
