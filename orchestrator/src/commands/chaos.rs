//! `motecache chaos`.

use motecache_cluster::live::{Chaos, Choice};
use motecache_mote::{Duty, Rectangle};

use crate::failure::Failure;

#[derive(clap::Args)]
#[command(after_help = "From beyond loopback, killing processes needs the run's token: \
                        set MOTECACHE_TOKEN.")]
pub(crate) struct Args {
    /// The address of the running `serve`
    #[arg(long, value_name = "URL", default_value = "http://127.0.0.1:8080")]
    url: String,

    /// Kill so many, at random [default: all that --among and --area leave, else a fifth]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    count: Option<u32>,

    /// Only nodes that hold this office
    #[arg(long, value_enum, value_name = "OFFICE")]
    among: Option<Among>,

    /// Only nodes in this rectangle, in metres
    #[arg(long, value_name = "MIN_X,MIN_Y,MAX_X,MAX_Y")]
    #[arg(value_parser = parse_area, allow_hyphen_values = true)]
    area: Option<Rectangle>,

    /// Decides who is drawn [default: another each time]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,

    /// Measure the requests that begin within so many seconds of the run after the strike
    #[arg(long, value_name = "SECONDS", default_value_t = 60)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=3000))]
    watch: u64,

    /// Judge so many seconds of requests together, or more if they hold fewer than 20
    #[arg(long, value_name = "SECONDS", default_value_t = 5)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=3000))]
    window: u64,

    /// Start the victims again afterwards, and wait until they are back
    #[arg(long)]
    revive: bool,

    /// Print the report as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Among {
    Mediators,
    Heads,
}

fn parse_area(text: &str) -> Result<Rectangle, String> {
    let numbers: Option<Vec<f64>> = text.split(',').map(|part| part.trim().parse().ok()).collect();
    match numbers.as_deref() {
        Some(&[min_x, min_y, max_x, max_y]) if min_x <= max_x && min_y <= max_y => {
            Ok(Rectangle { min_x, min_y, max_x, max_y })
        }
        _ => Err("give four numbers, the lower corner first, such as 0,0,250,250".to_owned()),
    }
}

pub(crate) fn run(args: Args) -> Result<(), Failure> {
    let Args { url, count, among, area, seed, watch, window, revive, json } = args;
    let duty = among.map(|among| match among {
        Among::Mediators => Duty::Mediator,
        Among::Heads => Duty::Head,
    });
    let victims = Choice { count, duty, area, seed };
    Chaos { url, victims, watch_s: watch, window_s: window, revive, json }.run()
}
