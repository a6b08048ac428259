//! Credentials come from the environment, go only where they belong, and are never printed.

use smalld_mock::{KEY_ID, SECRET};

use super::mock::{Fault, Mock};
use crate::support::{Place, TOKEN, printed};

#[test]
fn a_bad_environment_is_refused_before_any_request() {
    let (place, server) = (Place::new(10), Mock::start());
    let (s3, dav) = (server.s3("b"), server.dav("d"));
    let cases: [(&str, &[_], _); _] = [
        (&s3, &[("AWS_ACCESS_KEY_ID", ""), ("AWS_SECRET_ACCESS_KEY", "")], "no credentials"),
        (&s3, &[("AWS_SECRET_ACCESS_KEY", "")], "AWS_SECRET_ACCESS_KEY is not"),
        (&s3, &[("AWS_SESSION_TOKEN", "test-token\r")], "line end"),
        (&s3, &[("AWS_REGION", "a b")], "region"),
        (&s3, &[("AWS_ALLOW_HTTP", "")], "AWS_ALLOW_HTTP=true"),
        (&dav, &[("AWS_ALLOW_HTTP", "false")], "AWS_ALLOW_HTTP=true"),
        (&format!("{dav}?credentials=NAS"), &[], "NAS_USER"),
    ];
    for (url, variables, words) in cases {
        // So that even a fault in the refusal could reach nothing but the mock.
        let metadata = ("AWS_METADATA_ENDPOINT", server.dav("metadata"));
        let mut command = place.command(&format!("encode file -o {url}"));
        let output = command.envs([metadata]).envs(variables.iter().copied()).output();
        let message = printed(2, &output.unwrap());
        assert!(message.contains(words) && !message.contains(TOKEN), "{message}");
    }
    assert!(server.take_log().is_empty());
}

#[test]
fn a_bad_url_is_refused_without_being_quoted() {
    let (place, server) = (Place::new(10), Mock::start());
    let (s3, dav) = (server.s3("b"), server.dav("d"));
    let with_password = dav.replace("://", "://user:hunter2@");
    let cases = [
        (format!("verify {with_password}"), "credentials=NAME"),
        (format!("verify s3://b?endpoint={with_password}"), "credentials=NAME"),
        (format!("verify {}", server.s3("id:hunter2@b")), "credentials=NAME"),
        (format!("verify {s3}&secret=hunter2"), "takes only"),
        (format!("verify {dav}?token=hunter2"), "takes only"),
        (format!("verify {s3}&region=a&region=b"), "twice"),
        (format!("verify {}", server.s3("")), "bucket"),
        (format!("verify {}", server.s3("b/x//y")), "`//`"),
        (format!("verify {}", dav.replace("http", "ftp")), "must start with"),
        (format!("encode file -o {}", with_password.replace("://", ":/")), "must start with"),
        (format!("verify {}", server.s3(&format!("b/{}", "x".repeat(70_000)))), "limit is 768"),
        (format!("encode file --name .env -o {dav}"), "start with a dot"),
        (format!("verify {dav} --timeout 0"), "seconds"),
        (format!("plan {with_password}"), "only a code can stand here"),
        (format!("encode {with_password} -o s"), "pipe"),
        (format!("decode s -o {with_password}"), "pipe"),
        (format!("encode file --name \u{7} -o {s3}"), "control characters"),
    ];
    for (line, words) in cases {
        let message = place.expect(2, &line);
        assert!(message.contains(words) && !message.contains("hunter2"), "{line}: {message}");
    }
    assert!(server.take_log().is_empty());
}

#[test]
fn each_location_gets_its_own_and_no_error_shows_them() {
    let (place, servers) = (Place::new(10), [(); 4].map(|()| Mock::start()));
    let urls = [
        "s3://b".to_owned(),
        servers[1].s3("b") + "&credentials=FAR&region=far-1",
        servers[2].dav("d") + "?credentials=NAS",
        servers[3].dav("d"),
    ];
    let run = |code, line: String| {
        let variables = [
            ("AWS_ENDPOINT_URL", &*servers[0].dav("")),
            ("FAR_ACCESS_KEY_ID", "far-key-id"),
            ("FAR_SECRET_ACCESS_KEY", "far-secret"),
            ("NAS_USER", "user"),
            ("NAS_PASSWORD", "hunter2"),
        ];
        printed(code, &place.command(&line).envs(variables).output().unwrap())
    };
    servers[1].state().objects.secrets = [("far-key-id".into(), "far-secret".into())].into();
    run(0, format!("encode file -k 2 -r 2 -o {}", urls.join(" -o ")));
    let seen = servers.each_ref().map(|server| format!("{:?}", server.take_log()));
    let who_saw = |text| Vec::from_iter((0..4).filter(|&at| seen[at].contains(text)));
    let login = "dXNlcjpodW50ZXIy";
    assert_eq!(
        [KEY_ID, TOKEN, "far-key-id/", "/far-1/", login].map(who_saw),
        [[0], [0], [1], [1], [2]]
    );

    servers.iter().for_each(|server| server.fail(Fault::Status(403), |_| true));
    let message = run(4, format!("verify {} --json", urls.join(" ")));
    assert!(message.contains("the server answered 403 Forbidden: Refused"), "{message}");
    for secret in [KEY_ID, SECRET, TOKEN, "far-key-id", "far-secret", "hunter2", login, "Signature"]
    {
        assert!(!message.contains(secret), "{message}");
    }
}

#[test]
fn an_instance_is_asked_for_keys_as_any_server_is_asked() {
    let (place, bucket, instance) = (Place::new(10), Mock::start(), Mock::start());
    let roles = "/latest/meta-data/iam/security-credentials/";
    let keys = serde_json::json!({
        "AccessKeyId": KEY_ID,
        "SecretAccessKey": SECRET,
        "Token": "from-the-instance",
        "Expiration": "2999-01-01T00:00:00Z",
    });
    instance.state().objects.files.insert(roles.to_owned(), "role".into());
    instance.state().objects.files.insert(format!("{roles}role"), keys.to_string().into());
    // The first request is for a session token, and any text will do.
    let mut faults = [Fault::Status(503), Fault::Pretend].into_iter();
    instance.meddle(move |_, _| faults.next());

    let line = format!("encode file 1+1 --instance-credentials -o {}", bucket.s3("b"));
    let mut command = place.command(&line);
    command.env_remove("AWS_ACCESS_KEY_ID").env_remove("AWS_SECRET_ACCESS_KEY");
    command.env("AWS_METADATA_ENDPOINT", instance.dav("").trim_end_matches('/'));
    printed(0, &command.output().unwrap());
    assert_eq!(instance.take_log().len(), 4);
    assert_eq!(bucket.take_log()[0].header("x-amz-security-token"), "from-the-instance");
}
