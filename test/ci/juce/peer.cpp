// A MIDI-CI device made of JUCE's juce_midi_ci, steered by lines of words. Bytes are hex, and "-" stands for none.
// "midi BYTES" carries one SysEx in either direction. The other orders are in `obey`, and all else printed is news.
#include <juce_midi_ci/juce_midi_ci.h>

#include <iostream>
#include <sstream>

namespace ci = juce::midi_ci;
using Bytes = std::vector<std::byte>;
using View = juce::Span<const std::byte>;

static std::string hexOf(View bytes) {
  return bytes.empty() ? "-" : juce::String::toHexString(bytes.data(), (int)bytes.size(), 0).toStdString();
}

static Bytes bytesOf(const std::string& hex) {
  Bytes bytes;
  for (size_t at = 0; at + 1 < hex.size(); at += 2) bytes.push_back(std::byte(std::stoi(hex.substr(at, 2), nullptr, 16)));
  return bytes;
}

/** Resources whose name ends in "Bytes" are binary. */
template <typename Header>
static Header about(const juce::String& resource, Header header = {}) {
  if (!resource.endsWith("Bytes")) return header;
  header.mutualEncoding = ci::Encoding::mcoded7;
  header.mediaType = "application/octet-stream";
  return header;
}

struct Peer : ci::DeviceMessageHandler, ci::PropertyDelegate, ci::DeviceListener {
  std::map<juce::String, Bytes> values;
  ci::MUID other = ci::MUID::getBroadcast();
  ci::Device device{ci::DeviceOptions()
                        .withOutputs({this})
                        .withFeatures(ci::DeviceFeatures().withPropertyExchangeSupported().withProfileConfigurationSupported())
                        .withMaxSysExSize(512)
                        .withPropertyDelegate(this)};

  Peer() {
    device.addListener(*this);
    const ci::Profile organ{std::byte{0x7e}, std::byte{0x20}, std::byte{1}, std::byte{1}, std::byte{1}};
    device.getProfileHost()->addProfile({organ, ci::ChannelAddress().withChannel(ci::ChannelInGroup::wholeBlock)});
  }

  void obey(const std::string& order, const std::string& name, const Bytes& bytes) {
    const auto tellResult = [](const ci::PropertyExchangeResult& result) {
      if (result.getError()) std::cout << "result failed -\n";
      else std::cout << "result " << result.getHeaderAsReplyHeader().status << " " << hexOf(result.getBody()) << "\n";
    };
    auto request = about<ci::PropertyRequestHeader>(name);
    request.resource = name;
    auto subscription = about<ci::PropertySubscriptionHeader>(name);
    subscription.resource = name;

    if (order == "midi") {
      const auto message = bytesOf(name);
      device.processMessage({0, View(message.data() + 1, message.size() - 2)});
    } else if (order == "discover") device.sendDiscovery();
    else if (order == "muid") std::cout << "muid " << device.getMuid().get() << "\n";
    else if (order == "capabilities") device.sendPropertyCapabilitiesInquiry(other);
    else if (order == "get") device.sendPropertyGetInquiry(other, request, tellResult);
    else if (order == "set") device.sendPropertySetInquiry(other, request, bytes, tellResult);
    else if (order == "subscribe") {
      subscription.command = ci::PropertySubscriptionCommand::start;
      device.beginSubscription(other, subscription);
    } else if (order == "enable") {
      ci::Profile profile;
      std::copy_n(bytesOf(name).begin(), profile.size(), profile.begin());
      device.sendProfileEnablement(other, ci::ChannelInGroup::wholeBlock, profile, 1);
    } else if (order == "hold") {
      values[name] = bytes;
      subscription.command = ci::PropertySubscriptionCommand::full;
      for (const auto& held : device.getPropertyHost()->findSubscriptionsForDevice(other)) {
        subscription.subscribeId = held.subscribeId;
        if (held.resource == juce::String(name)) device.getPropertyHost()->sendSubscriptionUpdate(other, subscription, bytes, [](auto&) {});
      }
    } else if (order == "count") {
      std::cout << "open " << device.getPropertyHost()->countOngoingTransactions() + device.getOngoingRequests().size() << " "
                << device.getPropertyHost()->findSubscriptionsForDevice(other).size() << "\n";
    }
  }

  void processMessage(juce::ump::BytesOnGroup message) override { std::cout << "midi f0" << hexOf(message.bytes) << "f7\n"; }

  uint8_t getNumSimultaneousRequestsSupported() const override { return 4; }

  ci::PropertyReplyData propertyGetDataRequested(ci::MUID, const ci::PropertyRequestHeader& request) override {
    ci::PropertyReplyData reply{about<ci::PropertyReplyHeader>(request.resource), values[request.resource]};
    if (request.mutualEncoding != ci::Encoding::ascii) reply.header.mutualEncoding = request.mutualEncoding;
    return reply;
  }

  ci::PropertyReplyHeader propertySetDataRequested(ci::MUID, const ci::PropertyRequestData& request) override {
    values[request.header.resource] = Bytes(request.body.begin(), request.body.end());
    return {};
  }

  bool subscriptionStartRequested(ci::MUID, const ci::PropertySubscriptionHeader&) override { return true; }
  void subscriptionDidStart(ci::MUID, const juce::String&, const ci::PropertySubscriptionHeader&) override {}
  void subscriptionWillEnd(ci::MUID, const ci::Subscription&) override {}

  void deviceAdded(ci::MUID muid) override {
    other = muid;
    std::cout << "found " << muid.get() << "\n";
  }
  void propertyExchangeCapabilitiesReceived(ci::MUID muid) override {
    std::cout << "model " << device.getDeviceInfoForMuid(muid)["model"].toString() << "\n";
  }
  void propertySubscriptionChanged(ci::SubscriptionKey, const std::optional<juce::String>& id) override {
    std::cout << "subscription " << (id ? "started" : "ended") << "\n";
  }
  void propertySubscriptionDataReceived(ci::MUID, const ci::PropertySubscriptionData& update) override {
    std::cout << "update " << hexOf(update.body) << "\n";
  }
  void profileEnablementChanged(ci::MUID, ci::ChannelInGroup, ci::Profile profile, int channels) override {
    std::cout << "profile " << hexOf(profile) << " " << channels << "\n";
  }
};

int main() {
  Peer peer;
  for (std::string line; std::getline(std::cin, line); std::cout.flush()) {
    std::string order, name, hex;
    std::istringstream(line) >> order >> name >> hex;
    peer.obey(order, name, bytesOf(hex));
  }
}
