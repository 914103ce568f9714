# Sourced by setup.sh: unpacks Oracle MySQL from Debian unstable into a cache, and installs nothing.
# lab/installation.ts looks for it in the same place.

MYSQL_PACKAGES="mysql-server-core mysql-client-core"
MYSQL_SETUP_PACKAGES="debian-archive-keyring"
DEBIAN_KEYRING=/usr/share/keyrings/debian-archive-keyring.gpg

debian_mirror() {
  apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p
}

# Into the folder $1. An apt that believes nothing installed fetches every library too, and checks the signatures.
download_mysql() {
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
  apt-get -c "$apt/apt.conf" -qq install -y --download-only --no-install-recommends $MYSQL_PACKAGES
}

# Gives the folder $1 a bin/ whose programs run through the loader and the libraries of $1/root.
wrap_mysql_programs() {
  local loader program name flags
  loader=$(cd "$1/root" && find usr/lib -type f -name 'ld*.so.[0-9]' | sed -n 1p)
  mkdir "$1/bin"
  for program in "$1"/root/usr/{sbin,bin}/mysql*; do
    [ "$(head -c 4 "$program" | tail -c 3)" = ELF ] || continue
    name=${program##*/}
    flags=
    [ "$name" != mysqld ] || flags=' --basedir="$root/usr" --plugin-dir="$root/usr/lib/mysql/plugin" --lc-messages-dir="$root/usr/share/mysql"'
    cat >"$1/bin/$name" <<END
#!/bin/sh
root=\${0%/*}/../root
export LIBMYSQL_PLUGIN_DIR="\$root/usr/lib/mysql/plugin"
exec "\$root/$loader" --library-path "\$root/${loader%/*}:\$root/usr/lib/mysql/private" "\$root${program#"$1/root"}" "\$@"$flags
END
    chmod 755 "$1/bin/$name"
  done
}

# Run by a shell of its own, where set -e holds. The folder $1/mysql appears whole or not at all.
unpack_mysql() {
  set -euo pipefail
  mkdir -p "$1"
  exec 9>"$1/mysql.lock"
  flock 9
  [ ! -x "$1/mysql/bin/mysqld" ] || return 0
  echo "Unpacking Oracle MySQL from Debian unstable into $1/mysql" >&2
  unfinished=$1/mysql.unfinished
  downloads=$(mktemp -d)
  trap 'rm -rf "$unfinished" "$downloads"' EXIT
  # Under root, apt downloads as a user of its own.
  chmod 755 "$downloads"
  rm -rf "$unfinished" "$1/mysql"
  mkdir -p "$unfinished/root"
  download_mysql "$downloads"
  for package in "$downloads"/archives/*.deb; do dpkg-deb -x "$package" "$unfinished/root"; done
  wrap_mysql_programs "$unfinished"
  "$unfinished/bin/mysqld" --version >/dev/null
  mv "$unfinished" "$1/mysql"
}

# Outside CI a failure only warns, and what needs Oracle MySQL is skipped.
set_up_mysql() {
  local cache=${XDG_CACHE_HOME:-$HOME/.cache}/mha-exporter
  local named=${MHA_LAB_MYSQL:-}
  [ ! -x "$cache/mysql/bin/mysqld" ] || return 0
  # An installation without the clients borrows Debian's.
  if [ -n "$named" ] && [ -x "$named/bin/mysql" ] && [ -x "$named/bin/mysqlbinlog" ]; then return 0; fi
  bash -c '. "$1"; unpack_mysql "$2"' bash "${BASH_SOURCE[0]}" "$cache" >&2 && return 0
  echo "Oracle MySQL could not be set up. MHA_LAB_MYSQL=DIR names an installation of your own (DIR/bin/mysqld)." >&2
  [ -z "${CI:-}" ] || exit 1
}
