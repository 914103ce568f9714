# Sourced by setup.sh: unpacks Oracle MySQL and mysqld_exporter from Debian unstable into a cache, and installs nothing.
# lab/installation.ts looks for them in the same place.

MYSQL_PACKAGES="mysql-server-core mysql-client-core"
MYSQL_SETUP_PACKAGES="debian-archive-keyring"
DEBIAN_KEYRING=/usr/share/keyrings/debian-archive-keyring.gpg

debian_mirror() {
  apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p
}

# The packages $2... into the folder $1. An apt that believes nothing installed fetches every library too, and checks the signatures.
download_packages() {
  local apt=$1 mirror=${MHA_LAB_DEBIAN_MIRROR:-$(debian_mirror)}
  if [ -z "$mirror" ]; then
    echo "apt knows no Debian mirror. Run apt-get update, or name one in MHA_LAB_DEBIAN_MIRROR." >&2
    return 1
  fi
  mkdir -p "$apt"/{lists,archives}/partial "$apt/empty"
  : >"$apt/status"
  echo "deb [signed-by=$DEBIAN_KEYRING] $mirror unstable main" >"$apt/sources.list"
  # Read after the system's settings: its proxy holds, while its hooks, which tend the system's own state, do not.
  cat >"$apt/apt.conf" <<END
#clear APT::Update::Pre-Invoke;
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
#clear APT::Default-Release;
Dir::State "$apt"; Dir::State::lists "$apt/lists"; Dir::State::status "$apt/status";
Dir::Cache "$apt"; Dir::Cache::archives "$apt/archives";
Dir::Etc::sourcelist "$apt/sources.list"; Dir::Etc::sourceparts "$apt/empty";
Dir::Etc::preferences "$apt/status"; Dir::Etc::preferencesparts "$apt/empty";
APT::Get::AllowUnauthenticated "false"; Acquire::AllowInsecureRepositories "false";
Acquire::Languages "none"; Acquire::Retries "3";
END
  apt-get -c "$apt/apt.conf" -qq update --error-on=any
  apt-get -c "$apt/apt.conf" -qq install -y --download-only --no-install-recommends "${@:2}"
}

# Writes $1/bin/NAME, which runs the program $2 through the loader and the libraries of $1/root, with the flags $3 last.
wrap_program() {
  local loader
  loader=$(cd "$1/root" && find usr/lib -type f -name 'ld*.so.[0-9]' | sed -n 1p)
  mkdir -p "$1/bin"
  cat >"$1/bin/${2##*/}" <<END
#!/bin/sh
root=\${0%/*}/../root
export LIBMYSQL_PLUGIN_DIR="\$root/usr/lib/mysql/plugin"
exec "\$root/$loader" --library-path "\$root/${loader%/*}:\$root/usr/lib/mysql/private" "\$root${2#"$1/root"}" "\$@"$3
END
  chmod 755 "$1/bin/${2##*/}"
}

wrap_programs() {
  local program flags
  for program in "$1"/root/usr/{sbin,bin}/{,prometheus-}mysql*; do
    [ -f "$program" ] && [ "$(head -c 4 "$program" | tail -c 3)" = ELF ] || continue
    flags=
    [ "${program##*/}" != mysqld ] || flags=' --basedir="$root/usr" --plugin-dir="$root/usr/lib/mysql/plugin" --lc-messages-dir="$root/usr/share/mysql"'
    wrap_program "$1" "$program" "$flags"
  done
}

# Run by a shell of its own, where set -e holds. The folder $1, with bin/$2 from the packages $3..., appears whole or
# not at all.
unpack_packages() {
  set -euo pipefail
  mkdir -p "${1%/*}"
  exec 9>"$1.lock"
  flock 9
  [ ! -x "$1/bin/$2" ] || return 0
  echo "Unpacking ${*:3} from Debian unstable into $1" >&2
  unfinished=$1.unfinished
  downloads=$(mktemp -d)
  trap 'rm -rf "$unfinished" "$downloads"' EXIT
  # Under root, apt downloads as a user of its own.
  chmod 755 "$downloads"
  rm -rf "$unfinished" "$1"
  mkdir -p "$unfinished/root"
  download_packages "$downloads" "${@:3}"
  for package in "$downloads"/archives/*.deb; do dpkg-deb -x "$package" "$unfinished/root"; done
  wrap_programs "$unfinished"
  "$unfinished/bin/$2" --version >/dev/null
  mv "$unfinished" "$1"
}

unpack() {
  bash -c '. "$0"; unpack_packages "$@"' "${BASH_SOURCE[0]}" "$@" >&2
}

# Outside CI a failure only warns, and what needs Oracle MySQL is skipped.
set_up_mysql() {
  local cache=${XDG_CACHE_HOME:-$HOME/.cache}/mha-exporter
  local named=${MHA_LAB_MYSQL:-}
  [ ! -x "$cache/mysql/bin/mysqld" ] || return 0
  # An installation without the clients borrows Debian's.
  if [ -n "$named" ] && [ -x "$named/bin/mysql" ] && [ -x "$named/bin/mysqlbinlog" ]; then return 0; fi
  unpack "$cache/mysql" mysqld $MYSQL_PACKAGES && return 0
  echo "Oracle MySQL could not be set up. MHA_LAB_MYSQL=DIR names an installation of your own (DIR/bin/mysqld)." >&2
  [ -z "${CI:-}" ] || exit 1
}

# The same rule. Its folder is its own, so that a cache whose MySQL is in use can gain it.
set_up_mysqld_exporter() {
  local folder=${XDG_CACHE_HOME:-$HOME/.cache}/mha-exporter/mysqld-exporter name=prometheus-mysqld-exporter
  [ ! -x "$folder/bin/$name" ] || return 0
  unpack "$folder" $name $name && return 0
  echo "The mysqld_exporter of Debian unstable could not be set up." >&2
  [ -z "${CI:-}" ] || exit 1
}
